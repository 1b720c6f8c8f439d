"""The nodes' Fast DDS profile: UDP on loopback and towards named peers, with sends that never wait.

By default one slow peer fills a socket's buffer, `publish` blocks, and rclpy holds the GIL meanwhile. Here each
address has a socket of its own that drops what does not fit, so a choked link delays only those beyond it.
Shared memory is left out, since a process that is killed while it holds a port's mutex can hang the others.
"""

import logging
import os
import socket
from pathlib import Path

from radiomap_core.errors import RadiomapError
from radiomap_core.ros.discovery import ROS_VARIABLE, discovery_environment, discovery_range, is_humble

LOOPBACK = "127.0.0.1"
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")  # until Jazzy, and after
ZENOH_VARIABLES = ("ZENOH_SESSION_CONFIG_URI", "ZENOH_CONFIG_OVERRIDE")
ZENOH_PORT = 7447
PROFILE_NAME = "radiomap-fastdds.xml"
LOCAL_PROCESSES = 64  # how many are greeted on this computer
PEER_PROCESSES = 4  # and on another, where each greeting costs the link
RECEIVE_BYTES = 4 * 2**20  # Linux grants at most net.core.rmem_max
REPAIR_NS = 200_000_000  # a lost datagram is missed at the next heartbeat, which by default comes after 3 s

PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>{receive_bytes}</receiveBufferSize>
      <non_blocking_send>true</non_blocking_send>
      <maxInitialPeersRange>{processes}</maxInitialPeersRange>
      <interfaceWhiteList>{addresses}</interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="radiomap" is_default_profile="true">
    <rtps>
      <builtin>
        <metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>
        <initialPeersList>{peers}</initialPeersList>
      </builtin>
      <userTransports><transport_id>udp</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
  <data_writer profile_name="writer" is_default_profile="true">
    <qos><data_sharing><kind>OFF</kind></data_sharing></qos>
    <times><{heartbeat}><sec>0</sec><nanosec>{repair_ns}</nanosec></{heartbeat}></times>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_writer>
</profiles>
"""


def transport_environment(middleware: str, folder: Path) -> dict[str, str]:
    """The variables under which to start ROS. A profile that they name is written into the folder.

    Another middleware, the user's own Fast DDS set-up and an opened range get ROS's own variables alone.
    """
    if "zenoh" in middleware:
        _require_zenoh_router()
    if "fastrtps" not in middleware or discovery_range() != "LOCALHOST" or _has_own_setup():
        return discovery_environment()
    routes = _routes_to_peers()
    if is_humble() and not routes:  # its own variable keeps DDS on loopback, which cannot be choked
        return discovery_environment()
    fast_dds_3 = "libfastdds" in Path("/proc/self/maps").read_text()  # it renamed its library, variable and tags
    domain = os.environ.get("ROS_DOMAIN_ID", "")
    first_port = 7410 + 250 * (int(domain) if domain.isdecimal() else 0)  # RTPS's rule for discovery by unicast
    peers = [(LOOPBACK, 0), *((peer, first_port + 2 * i) for peer in routes for i in range(PEER_PROCESSES))]
    locator = "<locator><udpv4><port>{1}</port><address>{0}</address></udpv4></locator>"
    profile = PROFILE.format(
        receive_bytes=RECEIVE_BYTES,
        processes=LOCAL_PROCESSES,
        addresses="".join(f"<address>{own}</address>" for own in dict.fromkeys([LOOPBACK, *routes.values()])),
        peers="".join(locator.format(*peer) for peer in peers),
        heartbeat="heartbeat_period" if fast_dds_3 else "heartbeatPeriod",
        repair_ns=REPAIR_NS,
    )
    (path := folder / PROFILE_NAME).write_text(profile)
    # Under LOCALHOST, ROS would add a transport of its own, which blocks and listens on every address.
    return {ROS_VARIABLE: "SYSTEM_DEFAULT", PROFILE_VARIABLES[fast_dds_3]: str(path)}


def _require_zenoh_router() -> None:
    """Without one, the nodes would start and never meet. A user's own session settings may need none."""
    if any(os.environ.get(name) for name in ZENOH_VARIABLES):
        return
    with socket.socket() as probe:
        if probe.connect_ex((LOOPBACK, ZENOH_PORT)):
            raise RadiomapError(
                "rmw_zenoh needs a router, and none runs on this computer; "
                "start one with `ros2 run rmw_zenoh_cpp rmw_zenohd`, or unset RMW_IMPLEMENTATION"
            )


def _has_own_setup() -> bool:
    """A profile of ours is one that a parent process has left in the environment."""
    profiles = {Path(os.environ.get(name, "")).name for name in PROFILE_VARIABLES}
    return bool(profiles - {"", PROFILE_NAME} or os.environ.get("ROS_DISCOVERY_SERVER"))


def _routes_to_peers() -> dict[str, str]:
    """Each address in ROS_STATIC_PEERS, and the address of this computer from which it is reached."""
    routes = {}
    for name in filter(None, map(str.strip, os.environ.get("ROS_STATIC_PEERS", "").split(";"))):
        try:
            peer = socket.gethostbyname(name)
        except (OSError, UnicodeError) as error:
            raise RadiomapError(
                f"ROS_STATIC_PEERS names {name!r}, which has no IPv4 address; give addresses, separated by ;"
            ) from error
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            if probe.connect_ex((peer, 1)):  # only asks the routing table: nothing is sent
                logging.getLogger(__name__).warning("there is no route to %s, so it cannot watch this flight", name)
            else:
                routes[peer] = probe.getsockname()[0]
    return routes
