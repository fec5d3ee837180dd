# For CMAKE_PROJECT_INCLUDE. Generated messages are mostly headers, so compiling each library as one file is
# several times as fast. The files of two libraries would clash, and stay apart.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
foreach(library generator_c typesupport_introspection_cpp)
  set(apart ${apart} ${PROJECT_NAME}__rosidl_${library})
endforeach()
cmake_language(DEFER CALL set_target_properties ${apart} PROPERTIES UNITY_BUILD OFF)
