"""Requests that an active node must refuse."""

import math
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import GetParameterTypes, SetParameters, SetParametersAtomically
from rclpy.parameter import Parameter

from bioteleop_nodes.plan import Plan
from faults.catalogue import TRANSITIONS, Fault

_SERVICES = {
    ChangeState: "change_state",
    SetParameters: "set_parameters",
    SetParametersAtomically: "set_parameters_atomically",
    GetParameterTypes: "get_parameter_types",
}


def invalid_requests(node: Any, plan: Plan, fault: Fault) -> list[tuple[Any, Any]]:
    """Each with a client of `node` to send it by."""
    dice = fault.dice("requests")
    if fault.kind == TRANSITIONS:
        numbers = (
            Transition.TRANSITION_CONFIGURE,
            Transition.TRANSITION_CLEANUP,
            0,
            dice.randrange(9, 256),
        )
        labels = "configure", "cleanup", "activate", "transition_success", "no such"
        transitions = [Transition(id=n) for n in numbers] + [Transition(label=w) for w in labels]
        requests = [(ChangeState, {"transition": each}) for each in transitions]
    else:
        own = dice.choice(sorted(plan.settings[fault.target].values()) or ["none"])
        values = [(own, math.nan), (own, -1e9), (own, [1, 2]), (own, None)]
        values += [("no_such", 1), ("run.armed", False), ("use_sim_time", True)]
        changes = [Parameter(name, value=value).to_parameter_msg() for name, value in values]
        changes.append(Parameter(own).to_parameter_msg())
        changes[-1].value.type = dice.randrange(10, 256)  # there are ten types
        requests = [(SetParameters, {"parameters": [each]}) for each in changes]
        requests += [(SetParametersAtomically, {"parameters": changes})]
        requests += [(GetParameterTypes, {"names": ["no_such"]})]
    clients = {
        kind: node.create_client(kind, f"{fault.target}/{_SERVICES[kind]}")
        for kind in dict(requests)
    }
    return [(clients[kind], kind.Request(**fields)) for kind, fields in requests]


def was_granted(response: Any) -> bool:
    if isinstance(response, ChangeState.Response):
        return response.success
    if isinstance(response, SetParameters.Response):
        return any(result.successful for result in response.results)
    if isinstance(response, SetParametersAtomically.Response):
        return response.result.successful
    return any(response.types)
