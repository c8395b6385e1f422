"""Opens the graph toward one other machine."""

import os
import socket
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from bioteleop_core.errors import InputError
from bioteleop_nodes.ros.environment import (
    PEERS,
    PROFILE,
    RANGE,
    check_security,
    is_ours_to_configure,
)

_LOOPBACK = "127.0.0.1"
_ANY_PORT = 7400
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>link</transport_id>
      <type>UDPv4</type>
      <maxInitialPeersRange>32</maxInitialPeersRange>
      <!-- A cut link fills its socket, and the guard must not wait for that. -->
      <non_blocking_send>true</non_blocking_send>
      <interfaceWhiteList>{interfaces}</interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="link" is_default_profile="true">
    <rtps>
      <useBuiltinTransports>false</useBuiltinTransports>
      <userTransports><transport_id>link</transport_id></userTransports>
      <builtin>
        <!-- Naming a unicast locator is what turns multicast off. -->
        <metatrafficUnicastLocatorList>{ours}</metatrafficUnicastLocatorList>
        <initialPeersList>{peers}</initialPeersList>
      </builtin>
    </rtps>
  </participant>
  <!-- By default a lost message is asked for again only after 3 s. -->
  <data_writer profile_name="link" is_default_profile="true">
    <times><heartbeatPeriod><sec>0</sec><nanosec>80000000</nanosec></heartbeatPeriod></times>
  </data_writer>
</profiles>
"""


@contextmanager
def opened_to(host: str) -> Iterator[None]:
    """For ROS contexts and processes that are started inside."""
    with tempfile.TemporaryDirectory(prefix="bioteleop-") as folder:
        before, added = dict(os.environ), _variables(host, os.environ, Path(folder, "link.xml"))
        os.environ.update(added)
        try:
            check_security()
            yield
        finally:
            for name in added:
                del os.environ[name]
            os.environ.update({name: before[name] for name in added if name in before})


def _variables(host: str, current: Mapping[str, str], profile: Path) -> dict[str, str]:
    hosts = [host, *filter(None, current.get(PEERS, "").split(";"))]
    routes = dict(map(_route, hosts))
    if not is_ours_to_configure(current):
        return {PEERS: ";".join(hosts)}
    ours = dict.fromkeys((_LOOPBACK, *routes.values()))
    profile.write_text(
        _PROFILE.format(
            interfaces="".join(f"<address>{address}</address>" for address in ours),
            ours=_locators(ours),
            peers=_locators(dict.fromkeys((_LOOPBACK, *routes))),
        ),
        "utf-8",
    )
    return {RANGE: "SYSTEM_DEFAULT", PEERS: "", PROFILE: str(profile)}


def _locators(addresses: Mapping[str, None]) -> str:
    return "".join(f"<locator><udpv4><address>{a}</address></udpv4></locator>" for a in addresses)


def _route(host: str) -> tuple[str, str]:
    """Its address, and ours on the way there. Connecting a datagram socket sends nothing."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((host, _ANY_PORT))
            return probe.getpeername()[0], probe.getsockname()[0]
    except (OSError, TypeError) as error:
        raise InputError(
            f"there is no way to {host!r} ({getattr(error, 'strerror', error)}); "
            "give the other machine's IPv4 address, and check the cable"
        ) from None
