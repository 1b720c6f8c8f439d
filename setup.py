"""One tree for pip and for colcon."""

from pathlib import Path

from setuptools import find_packages, setup

SHARE = Path("share/radiomap")
ROS_MESSAGES = ["nav", "sensor", "geometry", "visualization", "diagnostic"]


def shared_files(*folders: str) -> list[tuple[str, list[str]]]:
    files = (path for folder in folders for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return [(str(SHARE / path.parent), [str(path)]) for path in files if "__pycache__" not in path.parts]


setup(
    name="radiomap",
    version="0.1.0",
    description="Map radio coverage with a drone",
    python_requires=">=3.10",
    package_dir={"": "src"},
    packages=find_packages("src"),
    package_data={"": ["*.html", "*.js", "*.css", "*.j2"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/radiomap"]),
        (str(SHARE), ["package.xml"]),
        ("lib/radiomap", [str(path) for path in sorted(Path("scripts").glob("*")) if path.is_file()]),
        *shared_files("launch", "config", "models", "worlds"),
    ],
    install_requires=[
        "matplotlib>=3.6",
        "numpy>=1.26",
        "onnx>=1.16",
        "onnxruntime>=1.18",
        "pydantic>=2.6",
        "pyproj>=3.6",
        "pyyaml>=6",
        "rich>=13",
        "safetensors>=0.4",
        "scipy>=1.12",
        "shapely>=2",
        "threadpoolctl>=3",
        "typer>=0.16",
    ],
    extras_require={
        "train": ["torch>=2.9"],
        "trace": ["sionna-rt>=2.2"],
        "benchmark": ["networkx", "scikit-learn"],
        "ros": ["ros-rclpy"],
    },
    entry_points={"console_scripts": ["radiomap = radiomap.cli:main"]},
)
