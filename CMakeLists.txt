cmake_minimum_required(VERSION 3.20)
project(foa_ros)

option(FOA_MESSAGES_ONLY "Build the messages alone, for a package that pip has installed" OFF)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)
ament_export_dependencies(rosidl_default_runtime)

# CMake refuses to export a folder inside the sources, which NumPy's headers are in the checkout's .venv.
get_target_property(includes ${PROJECT_NAME}__rosidl_generator_py INTERFACE_INCLUDE_DIRECTORIES)
if(includes)
  list(TRANSFORM includes REPLACE "^/.*/numpy/.*" "$<BUILD_INTERFACE:\\0>")
  set_target_properties(${PROJECT_NAME}__rosidl_generator_py PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${includes}")
endif()

if(NOT FOA_MESSAGES_ONLY)
  # rosidl installs a Python package of this name itself, with which ament_python_install_package would
  # clash. So the modules are added to that one, less the messages that `make setup` builds in place.
  # Its empty __init__.py is replaced before it is installed, so the order of installing does not matter.
  set(generated_init "${PROJECT_BINARY_DIR}/rosidl_generator_py/${PROJECT_NAME}/__init__.py")
  if(NOT EXISTS "${generated_init}")
    message(FATAL_ERROR "rosidl did not write ${generated_init}, so foa_ros/__init__.py cannot take its place")
  endif()
  configure_file(foa_ros/__init__.py "${generated_init}" COPYONLY)
  find_package(ament_cmake_python REQUIRED)
  ament_get_python_install_dir(python_dir)
  file(GLOB_RECURSE modules RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS foa_ros/*)
  list(FILTER modules EXCLUDE REGEX "^foa_ros/(__init__\\.py$|msg/)|__pycache__|\\.so$")
  foreach(module IN LISTS modules)
    get_filename_component(folder "${module}" DIRECTORY)
    install(FILES "${module}" DESTINATION "${python_dir}/${folder}")
  endforeach()
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

  function(install_entry_point name module call destination)
    set(script "${PROJECT_BINARY_DIR}/scripts/${name}")
    file(CONFIGURE OUTPUT "${script}"
      CONTENT "#!${Python3_EXECUTABLE}\nfrom ${module} import main\n\nraise SystemExit(${call})\n")
    file(CHMOD "${script}" PERMISSIONS
      OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
    install(PROGRAMS "${script}" DESTINATION "${destination}")
  endfunction()

  install_entry_point(foa foa_ros.cli.main "main()" bin)
  install_entry_point(container foa_ros.bringup.container "main()" lib/${PROJECT_NAME})
  foreach(node
      allocator bearing_sensor camera_adapter driver estimator evaluator gazebo_classic marker_detector
      pan_head player pointer range_adapter range_sensor sensor_frames simulator visualizer)
    install_entry_point(${node} foa_ros.bringup.container "main('${node}')" lib/${PROJECT_NAME})
  endforeach()

  if(BUILD_TESTING)
    find_package(ament_cmake_pytest REQUIRED)
    # Not from the checkout, whose foa_ros folder would hide the generated messages.
    ament_add_pytest_test(tests test TIMEOUT 1200 WORKING_DIRECTORY "${PROJECT_BINARY_DIR}/scripts")
  endif()
endif()

ament_package()
