cmake_minimum_required(VERSION 3.19)
project(gr-hybridce LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

option(HYBRIDCE_SANITIZE "Check memory and undefined behaviour at run time; see scripts/sanitize")
if(HYBRIDCE_SANITIZE)
    add_compile_options(-g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
    add_link_options(-fsanitize=address,undefined)
endif()

if(SKBUILD)
    find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
    set(PACKAGE_DIR gnuradio/hybridce)
else()
    include(cmake/GnuRadioInstall.cmake)
endif()
find_package(pybind11 2.9 CONFIG REQUIRED)

add_subdirectory(lib)
add_subdirectory(python/hybridce/bindings)

# The package carries its own blocks and examples, so that every kind of install can find them.
install(DIRECTORY python/hybridce/ DESTINATION ${PACKAGE_DIR}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN "*.so" EXCLUDE)
install(DIRECTORY grc examples DESTINATION ${PACKAGE_DIR} PATTERN "*.py" EXCLUDE)
