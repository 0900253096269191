# The one build description: colcon runs it directly, pip through setup.py.
cmake_minimum_required(VERSION 3.20)
project(oaadmm_ros C CXX)

# A node spends much of its time in the messages' generated code.
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE MinSizeRel)
endif()

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)

# The acados solver and the CasADi kernels are generated and compiled here, never on a vehicle.
set(native ${PROJECT_BINARY_DIR}/native)
file(GLOB_RECURSE native_sources CONFIGURE_DEPENDS oaadmm_ros/admm/*.py oaadmm_ros/native/*.py oaadmm_ros/native/*.[ch])
# colcon does not configure again when the environment changes, so each build looks which acados it names.
set(choice ${PROJECT_BINARY_DIR}/acados_source_dir.txt)
add_custom_target(acados_choice
  COMMAND sh -c "printenv ACADOS_SOURCE_DIR > \"$0.new\"; cmp -s \"$0.new\" \"$0\" || cp \"$0.new\" \"$0\"" ${choice}
  BYPRODUCTS ${choice}
  VERBATIM)
add_custom_command(
  OUTPUT ${native}/lib/liboaadmm.so
  COMMAND ${CMAKE_COMMAND} -E env CC=${CMAKE_C_COMPILER} ${Python3_EXECUTABLE} -B -m oaadmm_ros.native.codegen ${native}
  DEPENDS ${native_sources} oaadmm_ros/config/timing.py oaadmm_ros/road/bicycle.py ${choice}
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  COMMENT "Generating the acados solver and the kernels")
add_custom_target(native ALL DEPENDS ${native}/lib/liboaadmm.so)
add_dependencies(native acados_choice)

# The sources join the Python package that rosidl installs for the messages.
ament_get_python_install_dir(python_dir)
install(DIRECTORY oaadmm_ros/ DESTINATION ${python_dir}/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ${native}/lib DESTINATION ${python_dir}/${PROJECT_NAME})
install(DIRECTORY scripts/ DESTINATION lib/${PROJECT_NAME} USE_SOURCE_PERMISSIONS)
install(PROGRAMS scripts/oaadmm DESTINATION bin)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(FILES LICENSE NOTICE DESTINATION share/${PROJECT_NAME})
install(DIRECTORY licenses DESTINATION share/${PROJECT_NAME})

ament_export_dependencies(rosidl_default_runtime)
ament_package()
