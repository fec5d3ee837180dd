"""Plans with grants or shared sensors: their message, and what is left of them for `assignments`."""

from dataclasses import replace
from functools import partial

from foa_ros import msg
from foa_ros.core.records import Assignment, Grant, Plan
from foa_ros.nodes.support import convert
from foa_ros.nodes.support._channel import Format
from foa_ros.nodes.support._formats import through_rclpy
from foa_ros.scenario import Scenario

_LONGEST_DELAY = 0.5  # s from a plan's time to its last reading, on a busy machine or network


def grant_life(scenario: Scenario) -> float:
    """Return the seconds after which a grant lapses even though no other plan has come."""
    return max(_LONGEST_DELAY, 2 / scenario.rate)


def lapsed(plan: Plan) -> Plan:
    """Return a plan without its grants. Pairs do not lapse."""
    return replace(plan, grants=()) if plan.grants else plan


def disjoint_part(plan: Plan, scenario: Scenario) -> Plan:
    """Return what an AssignmentArray can say of a plan: no grants, and each sensor's first pair only."""
    pairs, busy = [], set[str]()
    for pair in plan.assignments:
        if busy.isdisjoint(pair.sensors):
            pairs.append(pair)
            busy.update(pair.sensors)
    if plan.grants is None and len(pairs) == len(plan.assignments):
        return plan
    served = {pair.target for pair in pairs}
    others = tuple(target for target in scenario.target_by_id if target not in served)
    return replace(plan, assignments=tuple(pairs), unassigned=others, grants=None)


def schedule_format(scenario: Scenario) -> Format[Plan]:
    """Return the format of `schedule`."""
    to_message = partial(schedule_message, scenario=scenario)
    return through_rclpy(msg.Schedule, to_message, schedule_from, "schedule that contradicts itself")


def schedule_message(plan: Plan, scenario: Scenario) -> msg.Schedule:
    """Return any plan of `scenario` as a message."""
    pairs = convert.plan_message(plan)
    return msg.Schedule(
        header=pairs.header,
        period=1 / float(scenario.rate),
        algorithm=plan.algorithm,
        budgeted=plan.grants is not None,
        grants=[
            msg.Grant(
                sensor=grant.sensor,
                target=grant.target,
                sensor_address=scenario.sensor_by_id[grant.sensor].address or grant.sensor,
                target_address=scenario.target_by_id[grant.target].address or grant.target,
            )
            for grant in plan.grants or ()
        ],
        assignments=pairs.assignments,
        unassigned=pairs.unassigned,
        absent=list(plan.absent),
        dropped=pairs.dropped,
    )


def schedule_from(message: msg.Schedule) -> Plan | None:
    """Return the plan in a message, or None if it contradicts itself.

    Capacities are not checked: the allocator's may differ from those in this node's scenario.
    """
    pairs = tuple(Assignment(a.target, (a.sensor_a, a.sensor_b), a.cost) for a in message.assignments)
    grants = tuple(Grant(grant.sensor, grant.target) for grant in message.grants)
    plan = Plan(
        convert.seconds(message.header.stamp),
        message.algorithm,
        pairs,
        tuple(message.unassigned),
        tuple(message.dropped),
        grants if message.budgeted else None,
        tuple(message.absent),
    )
    if message.budgeted:
        return None if pairs or plan.fuses_everything else plan
    sound = len(set(plan.links())) == 2 * len({pair.target for pair in pairs}) == 2 * len(pairs)
    return plan if sound and not grants else None
