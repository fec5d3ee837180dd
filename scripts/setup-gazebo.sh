#!/usr/bin/env bash
# Make sure that there is a Gazebo to run. An installed one is used as it is. Otherwise Debian 11's
# Gazebo Classic 11 goes into a folder of its own, where it cannot clash with the system's libraries.
set -euo pipefail

root=${FOA_GAZEBO_ROOT:-${XDG_CACHE_HOME:-$HOME/.cache}/foa_ros/gazebo11}
packages=(gazebo gazebo-plugin-base libgazebo-dev g++ pkg-config libgl1-mesa-dri xvfb xauth)

fail() { echo "setup-gazebo: $*" >&2; exit 2; }
has() { PATH=$PATH:/usr/sbin command -v "$1" >/dev/null; }
as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

has_harmonic() { has gz && has ros2 && ros2 pkg prefix ros_gz_bridge &>/dev/null && gz sim --versions &>/dev/null; }
has_classic() { has gzserver || [[ -e $root/.complete && -e $root/usr/bin/Xvfb ]]; }

# The machine's own Debian mirror, if it has one. Without one, debootstrap takes its default.
debian_mirror() {
    # shellcheck disable=SC2016  # apt expands this itself
    apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n 1p
}

install_classic() {
    local keyring=/usr/share/keyrings/debian-archive-keyring.gpg mirror
    mirror=${FOA_DEBIAN_MIRROR:-$(debian_mirror)}
    mkdir -p "$root" || fail "cannot write to $root; name another folder in FOA_GAZEBO_ROOT"
    if [[ ! -e $root/.bootstrapped ]]; then
        as_root debootstrap --variant=minbase --keyring=$keyring bullseye "$root" ${mirror:+"$mirror"}
        as_root touch "$root/.bootstrapped"
    fi
    in_root() { as_root chroot "$root" env DEBIAN_FRONTEND=noninteractive LC_ALL=C "$@"; }
    # A folder is no running system, so its packages must not start services.
    in_root sh -c 'printf "#!/bin/sh\nexit 101\n" >/usr/sbin/policy-rc.d && chmod +x /usr/sbin/policy-rc.d'
    in_root dpkg --configure --pending  # continues after an interrupted run
    in_root apt-get update
    in_root apt-get install --yes --no-install-recommends -o Dpkg::Options::=--force-unsafe-io "${packages[@]}"
    in_root apt-get clean
    as_root touch "$root/.complete"
}

has_harmonic && exit 0

tools=()
has bwrap || tools+=(bubblewrap)
if ! has_classic; then
    has debootstrap || tools+=(debootstrap)
    [[ -e /usr/share/keyrings/debian-archive-keyring.gpg ]] || tools+=(debian-archive-keyring)
fi
has_classic && ((${#tools[@]} == 0)) && exit 0

has apt-get || fail "found no usable Gazebo, and no apt to install one; install Gazebo Harmonic and ros_gz"
((EUID == 0)) || has sudo || fail "installing Gazebo needs root, and there is no sudo; run $0 as root"

echo "Gazebo Harmonic with ros_gz was not found. To run Gazebo Classic 11, this installs, as root:"
((${#tools[@]} == 0)) || echo "  on this system:  ${tools[*]}"
has_classic || echo "  in $root (2.3 GB, about 5 minutes):  Debian 11 with ${packages[*]}"
if [[ -t 0 ]]; then
    read -r -p "Go on? [Y/n] " answer
    [[ $answer != [nN]* ]] || fail "nothing was installed"
fi

if ((${#tools[@]})); then
    as_root apt-get update -qq
    as_root apt-get install --yes --no-install-recommends "${tools[@]}"
fi
has_classic || install_classic
echo "Gazebo Classic is ready."
