"""A 1.3 kg quadrotor of boxes and discs, with Gazebo's motor model, velocity controller and odometry."""

import math
from xml.etree.ElementTree import Element

from uav_sim_bridge.vehicles.gazebo.sdf import add, add_system, paint

NAME = "quadrotor"
BODY = "base_link"
BODY_KG = 1.2
BODY_INERTIA = (0.015, 0.015, 0.028)
ROTOR_KG = 0.02
ROTOR_INERTIA = (2e-5, 2e-5, 4e-5)
BODY_HEIGHT_M = 0.06  # the model's origin is at its feet, so odometry reads zero on the ground
ARM_M = 0.16  # along x and along y
ROTORS = ((1, -1, "ccw"), (-1, 1, "ccw"), (1, 1, "cw"), (-1, -1, "cw"))  # side in x, side in y, turning direction
THRUST_PER_SPIN2 = 1e-5  # N per (rad/s)^2: it hovers at 560 rad/s
MAX_SPIN = 950
TORQUE_PER_THRUST_M = 0.018


def add_quadrotor(world: Element, x_m: float, y_m: float) -> None:
    model = add(world, "model", NAME, pose=(x_m, y_m, 0, 0, 0, 0))
    _add_body(model)
    controller = add_system(
        model,
        "multicopter-control",
        "MulticopterVelocityControl",
        robotNamespace=NAME,
        commandSubTopic="cmd_vel",
        comLinkName=BODY,
        velocityGain=(3.2, 3.2, 4.0),  # divided by the mass: an error fades in 0.4 s
        attitudeGain=(1.4, 1.4, 0.12),  # divided by the inertia: 9 rad/s, well above the velocity loop
        angularRateGain=(0.26, 0.26, 0.1),
        maximumLinearAcceleration=(4, 4, 3),
    )
    configuration = add(controller, "rotorConfiguration")
    for number, (x, y, turning) in enumerate(ROTORS):
        joint = _add_rotor(model, number, x * ARM_M, y * ARM_M, turning)
        constants = {"forceConstant": THRUST_PER_SPIN2, "momentConstant": TORQUE_PER_THRUST_M}
        add(configuration, "rotor", jointName=joint, **constants, direction=1 if turning == "ccw" else -1)
    add_system(
        model,
        "odometry-publisher",
        "OdometryPublisher",
        dimensions=3,
        odom_frame="map",
        robot_base_frame=BODY,
        odom_topic=f"/{NAME}/odometry",
        odom_publish_frequency=50,
    )


def _add_body(model: Element) -> None:
    body = add(model, "link", BODY, pose=(0, 0, BODY_HEIGHT_M, 0, 0, 0), inertial=_inertial(BODY_KG, BODY_INERTIA))
    add(body, "collision", "hull", geometry={"box": {"size": (2 * ARM_M, 2 * ARM_M, 2 * BODY_HEIGHT_M)}})
    dark = paint(0.15, 0.15, 0.17)
    add(body, "visual", "shell", geometry={"box": {"size": (0.18, 0.12, 2 * BODY_HEIGHT_M)}}, material=dark)
    for name, yaw_rad in (("arm_a", math.pi / 4), ("arm_b", -math.pi / 4)):
        beam = {"box": {"size": (2 * math.sqrt(2) * ARM_M, 0.025, 0.02)}}
        add(body, "visual", name, pose=(0, 0, 0.03, 0, 0, yaw_rad), geometry=beam, material=dark)


def _add_rotor(model: Element, number: int, x_m: float, y_m: float, turning: str) -> str:
    name = f"rotor_{number}"
    joint = f"rotor_{number}_joint"
    pose = (x_m, y_m, BODY_HEIGHT_M + 0.05, 0, 0, 0)
    rotor = add(model, "link", name, pose=pose, inertial=_inertial(ROTOR_KG, ROTOR_INERTIA))
    colour = paint(0.9, 0.3, 0.1) if x_m > 0 else paint(0.2, 0.4, 0.9)
    add(rotor, "visual", "disc", geometry={"cylinder": {"radius": 0.12, "length": 0.005}}, material=colour)
    axis = {"xyz": (0, 0, 1), "limit": {"lower": -1e16, "upper": 1e16}}
    add(model, "joint", joint, parent=BODY, child=name, axis=axis).set("type", "revolute")
    add_system(
        model,
        "multicopter-motor-model",
        "MulticopterMotorModel",
        robotNamespace=NAME,
        jointName=joint,
        linkName=name,
        turningDirection=turning,
        motorType="velocity",
        actuator_number=number,
        motorNumber=number,  # Fortress's name for the same
        commandSubTopic="motor_speed",
        maxRotVelocity=MAX_SPIN,
        motorConstant=THRUST_PER_SPIN2,
        momentConstant=TORQUE_PER_THRUST_M,
        timeConstantUp=0.015,
        timeConstantDown=0.02,
        rotorDragCoefficient=5e-5,
        rollingMomentCoefficient=1e-6,
        rotorVelocitySlowdownSim=10,
    )
    return joint


def _inertial(mass_kg: float, moments: tuple[float, float, float]) -> dict[str, object]:
    return {"mass": mass_kg, "inertia": dict(zip(("ixx", "iyy", "izz"), moments, strict=True))}
