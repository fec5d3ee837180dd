"""A site and three robots in network namespaces of their own, with packet loss and a partition.

It needs unshare, nsenter, ip and nft, and root or user namespaces. No packet leaves the namespaces.
The simulator stands for the physical world, so its link is never impaired.
"""

import argparse
import os
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from _live import Listener, is_served, print_rows, ring_site, workspace

from foa_ros import msg
from foa_ros.bringup.graph import by_process, plan_nodes
from foa_ros.bringup.runtime.run import container_command
from foa_ros.nodes.support.convert import seconds
from foa_ros.report.scores import score
from foa_ros.team.log import RunLog

ROBOTS = ("robot0", "robot1", "robot2")
ADDRESSES = {name: f"10.77.0.{k}" for k, name in enumerate(("world", "site", *ROBOTS), start=1)}
DDS = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}  # with the shipped profile, which has no shared memory


def shell(script: str, prefix: tuple[str, ...] = ()) -> None:
    subprocess.run([*prefix, "sh", "-ec", script], check=True)


class Team(ExitStack):
    """The running nodes, each machine on the bridge of this process's namespace."""

    def __init__(self, seed: int, duration: float, loss: int = 0) -> None:
        super().__init__()
        self.folder, self.group = self.enter_context(workspace())
        os.environ.update(DDS)
        self.site = ring_site(self.folder, len(ROBOTS), 2 * len(ROBOTS))
        self.enter = {"world": (), **{name: self._add_machine(name) for name in ("site", *ROBOTS)}}
        self.impair(loss)
        parameters = {"seed": seed, "duration": duration, "log": str(self.folder / "run.npz")}
        machines = {"world": "world", "evaluator": "world", "site": "site", "sensors": "site"}
        nodes = plan_nodes(self.site, "sim", parameters)
        nodes = [replace(node, process=str(node.parameters.get("target", node.process))) for node in nodes]
        for name, hosted in by_process(nodes).items():
            command = [*self.enter[machines.get(name, name)], *container_command(hosted)]
            self.group.start(name, command, DDS, stdout=subprocess.DEVNULL)
        self.listener = self.enter_context(Listener())
        self.estimates = [self.listener.collect(msg.TargetEstimate, f"{robot}/estimate") for robot in ROBOTS]
        self._readings = [self.listener.collect(msg.Range, f"{robot}/range") for robot in ROBOTS]

    def _add_machine(self, name: str) -> tuple[str, ...]:
        pid = self.group.start(f"machine {name}", ["unshare", "--net", "sleep", "infinity"]).pid
        while Path(f"/proc/{pid}/ns/net").readlink() == Path("/proc/self/ns/net").readlink():
            time.sleep(0.01)
        enter = ("nsenter", "--net", "--target", str(pid))
        shell(f"ip link add v{pid} up master bridge0 type veth peer eth0 netns {pid}")
        shell(f"ip link set lo up; ip address add {ADDRESSES[name]}/24 dev eth0; ip link set eth0 up", enter)
        shell("ip route add default dev eth0", enter)
        return enter

    def impair(self, percent: int) -> None:
        """Lose this share of the packets between the site and the robots, in each direction."""
        chance = "" if percent == 100 else f"numgen random mod 100 < {percent}"
        rules = (
            "flush ruleset; add table ip radio; add chain ip radio in { type filter hook input priority 0; };"
            f"add rule ip radio in iifname eth0 ip saddr != {ADDRESSES['world']} {chance} drop"
        )
        for name in ("site", *ROBOTS):
            subprocess.run([*self.enter[name], "nft", rules], check=True)

    def now(self) -> float:
        return seconds(self.estimates[0][-1][1].header.stamp) if self.estimates[0] else 0.0

    def is_served(self) -> bool:
        return all(heard and is_served(heard[-1][1]) for heard in self.estimates)

    def finish(self) -> list[object]:
        """Wait for the end. Return RMSE, lost tracks, the share of readings fused, and double bookings."""
        self.listener.wait(3600, self.group.ended)
        result = score(RunLog.load(self.folder / "run.npz", self.site))
        served = defaultdict(set)
        for _, reading in (entry for heard in self._readings for entry in heard):
            served[reading.sensor, seconds(reading.header.stamp)].add(reading.target)
        fused = {
            (link.sensor, round(seconds(estimate.header.stamp) - link.age, 3))
            for heard in self.estimates
            for _, estimate in heard
            for link in estimate.links
        }
        twice = sum(len(targets) > 1 for targets in served.values())
        return [result.rmse, result.lost_tracks, f"{len(fused) / len(served):.0%}", twice]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=60, help="seconds of each run")
    parser.add_argument("--partition", type=float, default=10, help="seconds without a link")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    shell(
        f"ip link set lo up; ip link add bridge0 up type bridge mcast_snooping 0;"
        f"ip address add {ADDRESSES['world']}/24 dev bridge0; ip route add default dev bridge0"
    )
    results = {}
    for name, loss in (("clean", 0), ("20 % loss", 20)):
        with Team(args.seed, args.duration, loss) as team:
            results[name] = team.finish()
    with Team(args.seed, args.partition + 25) as team:
        team.listener.wait(120, lambda: team.now() >= 10)
        team.impair(100)
        team.listener.wait(args.partition)
        was_cut_off, returned = not team.is_served(), time.monotonic()
        team.impair(0)
        team.listener.wait(14, team.is_served)
        recovery = time.monotonic() - returned
        results[f"{args.partition:g} s partition"] = team.finish()
    clean = results["clean"][0]
    rows = [[name, f"{rmse:.3f}", f"{rmse / clean:.2f}", *rest] for name, (rmse, *rest) in results.items()]
    print_rows(
        [["link", "RMSE (m)", "to clean", "lost tracks", "readings that arrived", "double bookings"], *rows]
    )
    print(f"\ncut off: {was_cut_off}; every robot served again {recovery:.2f} s after the link's return")


if __name__ == "__main__":
    if os.environ.get("FOA_OWN_NETWORK") != str(os.getpid()):
        os.environ["FOA_OWN_NETWORK"] = str(os.getpid())
        user = ["--map-root-user"] if os.geteuid() else []
        os.execvp("unshare", ["unshare", *user, "--net", sys.executable, *sys.argv])
    main()
