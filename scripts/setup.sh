#!/usr/bin/env bash
# Set up a virtual environment with a working bin/foa. Run again, it does only what is out of date.
#
# With a sourced ROS 2, colcon builds the package into the environment. Without one, the environment gets
# pinned wheels of ROS 2: Jazzy, or Kilted with FOA_WHEELS=kilted. PYTHON chooses the interpreter.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=$(realpath -m "${1:-.venv}")
wheels=${FOA_WHEELS:-jazzy}

fail() {
  echo "foa: $*" >&2
  exit 2
}

need_compiler() {
  local cure="on Debian or Ubuntu: sudo apt install build-essential python3-dev libssl-dev"
  command -v "${CXX:-c++}" >/dev/null || fail "building the messages needs a C++ compiler; $cure"
  local headers
  headers=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
  [ -f "$headers/Python.h" ] || fail "building the messages needs Python's headers; $cure"
}

python_for_wheels() {
  local cure="install ROS 2 Jazzy and source it; the commands that need no ROS work after: pip install ."
  [ "$(uname -sm)" = "Linux x86_64" ] || fail "the ROS 2 wheels are for x86-64 Linux, not $(uname -sm); $cure"
  for candidate in ${PYTHON:-python3 python3.12 python3.13 python3.11 python3.10}; do
    if "$candidate" -c 'import sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  fail "the ROS 2 wheels need Python 3.10 to 3.13; install one, or $cure"
}

# The python3 on the path may be one of conda or pyenv, which a ROS 2 from apt was not built for.
python_for_sourced_ros() {
  for candidate in ${PYTHON:-python3 /usr/bin/python3}; do
    if "$candidate" -c 'import rclpy' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  fail "ROS_DISTRO is $ROS_DISTRO, but $candidate cannot import rclpy; source /opt/ros/$ROS_DISTRO/setup.bash," \
    "set PYTHON to its Python, or unset ROS_DISTRO to get the wheels"
}

# An environment that was made for another ROS 2 starts over; the two would shadow each other.
make_environment() {
  local clear=()
  [ "$(cat "$venv/foa_route" 2>/dev/null || echo "$route")" = "$route" ] || clear=(--clear)
  if [ ${#clear[@]} -gt 0 ] || [ ! -x "$venv/bin/pip" ]; then
    "$python" -m venv "${clear[@]}" "$@" "$venv" >/dev/null ||
      fail "cannot make a virtual environment; on Debian or Ubuntu: sudo apt install python3-venv"
  fi
  echo "$route" >"$venv/foa_route"
}

pip_install() {
  "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@" >&2 ||
    fail "pip failed, as it says above; mend that and run this again"
}

with_wheels() {
  python=$(python_for_wheels)
  need_compiler
  echo "foa: no ROS 2 is sourced, so $venv gets wheels of $wheels; this takes a few minutes, once" >&2
  make_environment
  case $wheels in
  jazzy) pip_install --requirement requirements/ubuntu-24.04.txt --editable '.[ros,test,docs]' ;;
  kilted) pip_install --editable '.[ros-kilted,test,docs]' ;;
  *) fail "there are no pinned wheels of '$wheels'; set FOA_WHEELS to jazzy or kilted" ;;
  esac
}

with_sourced_ros() {
  need_compiler
  echo "foa: building with the sourced ROS 2 $ROS_DISTRO into $venv" >&2
  make_environment --system-site-packages
  local numpy # ROS 2 was compiled against the one at hand
  numpy=$("$python" -c 'import numpy; print(numpy.__version__)')
  local opencv=() # a wheel would shadow that of apt
  "$python" -c 'import cv2.aruco' 2>/dev/null || opencv=(--requirement requirements/markers.txt)
  pip_install "numpy==$numpy" "${opencv[@]}" --requirement requirements/base.txt \
    --requirement requirements/test.txt --requirement requirements/docs.txt colcon-core colcon-ros
  "$venv/bin/python" -m colcon --log-base /dev/null build --paths . --symlink-install --merge-install \
    --build-base "$venv/build" --install-base "$venv" \
    --cmake-args -DBUILD_TESTING=OFF "-DPython3_EXECUTABLE=$venv/bin/python" >&2 ||
    fail "colcon failed; install what is missing with: rosdep install --from-paths . --ignore-src"
}

inputs() {
  echo "$PWD $route"
  cat scripts/setup.sh setup.py package.xml requirements/*.txt
  if [ "$route" != "wheels $wheels" ]; then # colcon links each file, so it must hear of new ones
    cat CMakeLists.txt msg/*.msg
    find foa_ros config launch -type f -not -name '*.pyc' | sort
  fi
}

route="wheels $wheels"
if [ -n "${ROS_DISTRO:-}" ] && [ "${ROS_VERSION:-2}" = 2 ]; then
  python=$(python_for_sourced_ros)
  route="sourced $ROS_DISTRO"
fi

fingerprint=$(inputs | cksum)
if [ ! -x "$venv/bin/foa" ] || [ "$(cat "$venv/foa_inputs" 2>/dev/null)" != "$fingerprint" ]; then
  if [ "$route" = "wheels $wheels" ]; then with_wheels; else with_sourced_ros; fi
  echo "$fingerprint" >"$venv/foa_inputs"
fi
cd "$venv" # in the checkout, its foa_ros folder would hide the messages that colcon built
exec bin/python -m foa_ros.bringup.runtime.messages
