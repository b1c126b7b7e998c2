# The kernel is compiled once for each instruction set, and Python picks one when it starts. Each
# build is a library of its own: in a shared one, the linker could hand an AVX copy of an inline
# function to the generic code.
set(KERNEL_BUILDS generic)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND KERNEL_BUILDS avx2 avx512)
endif()
set(KERNEL_BUILDS ${KERNEL_BUILDS} PARENT_SCOPE)
set(FLAGS_avx2 -mavx2 -mfma)
set(HEADERS_avx2 <immintrin.h>)
set(HEADERS_avx512 <immintrin.h>)
set(FLAGS_avx512 ${FLAGS_avx2} -mavx512f -mavx512vl -mavx512dq -mavx512bw)

file(GLOB SOURCES CONFIGURE_DEPENDS */*.cc)
foreach(build IN LISTS KERNEL_BUILDS)
    add_library(kernel_${build} STATIC ${SOURCES})
    target_include_directories(kernel_${build} PUBLIC ${PROJECT_SOURCE_DIR}/include)
    target_include_directories(kernel_${build} PRIVATE .)
    target_compile_options(kernel_${build} PRIVATE
        $<IF:$<BOOL:${HYBRIDCE_SANITIZE}>,-O1,-O3> -Wall -Wextra -fno-math-errno -fno-trapping-math -ffp-contract=fast ${FLAGS_${build}}
        $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
    # Most of a file's compile time went to these.
    target_precompile_headers(kernel_${build} PRIVATE
        <algorithm> <array> <cmath> <complex> <functional> <memory> <numeric> <optional> <string>
        <utility> <variant> <vector> ${HEADERS_${build}})
endforeach()
