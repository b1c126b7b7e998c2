# Times the kernel's numeric routines beside Eigen and FFTW. It is no part of the normal build.
cmake_minimum_required(VERSION 3.19)
project(compare-libraries LANGUAGES CXX)

set(CMAKE_BUILD_TYPE Release)
set(CMAKE_CXX_STANDARD 17)
set(KERNEL avx512 CACHE STRING "The instruction set: avx512, avx2 or generic")
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_library(FFTW fftw3f REQUIRED)

# The flags are those of lib/CMakeLists.txt.
set(FLAGS_avx2 -mavx2 -mfma)
set(FLAGS_avx512 ${FLAGS_avx2} -mavx512f -mavx512vl -mavx512dq -mavx512bw)

set(ROOT ${PROJECT_SOURCE_DIR}/../..)
set(NUMERIC angle_transform.cc cholesky.cc fft.cc linalg.cc real.cc)
list(TRANSFORM NUMERIC PREPEND ${ROOT}/lib/numeric/)
add_executable(compare main.cc products.cc transforms.cc systems.cc ${NUMERIC})
target_include_directories(compare PRIVATE ${ROOT}/include ${ROOT}/lib)
target_link_libraries(compare PRIVATE Eigen3::Eigen ${FFTW})
target_compile_options(compare PRIVATE
    -O3 -fno-math-errno -fno-trapping-math -ffp-contract=fast ${FLAGS_${KERNEL}}
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
