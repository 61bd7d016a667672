"""How a Dask cluster's Python and Dask differ from this machine's."""

import asyncio
from collections.abc import Mapping
from typing import Any

Versions = Mapping[str, Any]  # as Dask reports them


def differences(address: str, seconds: float) -> str:
    """In words, with the remedy. Empty if there are none, or if the scheduler does not answer."""
    from distributed.versions import get_versions

    try:
        scheduler, workers = asyncio.run(asyncio.wait_for(_ask(address), seconds))
    except Exception:
        return ""
    here, found = _software(get_versions()), []
    for name, version in here.items():
        places = []
        for place, machines in (("on the scheduler", [scheduler]), ("on a worker", workers)):
            others = {_software(machine)[name] for machine in machines} - {version, ""}
            places += [f"{other} {place}" for other in sorted(others)]
        if places:
            found.append(f"{name} is {version} here but {' and '.join(places)}")
    return f"{', and '.join(found)}; install the same on every machine" if found else ""


async def _ask(address: str) -> tuple[Versions, list[Versions]]:
    """Without a client, which a scheduler of another version may turn away."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        workers = await scheduler.broadcast(msg={"op": "versions"}, on_error="ignore")
        return await scheduler.versions(), list(workers.values())


def _software(versions: Versions) -> dict[str, str]:
    """Python's third number does not matter to what machines exchange."""
    packages = versions.get("packages", {})
    python = ".".join((packages.get("python") or "").split(".")[:2])
    return {"Python": python, "Dask": packages.get("distributed") or ""}
