"""The first line of every benchmark's output."""

import os
import platform

import psutil


def describe_machine() -> str:
    memory_gb = psutil.virtual_memory().total / 2**30
    system = f"{platform.system()} {platform.machine()}"
    return f"{system}, {os.cpu_count()} cores, {memory_gb:.0f} GB, Python {platform.python_version()}"
