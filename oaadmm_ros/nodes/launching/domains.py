"""Keeps the simulated fleets of one machine off each other's topics."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager

from oaadmm_ros.errors import InputError

DOMAINS = range(40, 101)  # their ports lie below Linux's ephemeral ones
HIGHEST_DOMAIN = 232


def _lock(domain: int, namespace: str | None = None) -> int | None:
    """On the domain, or on one fleet's topics in it. It is the kernel's, so it ends with the process."""
    name = domain if namespace is None else f"{domain}-{hashlib.sha256(namespace.encode()).hexdigest()[:16]}"
    try:
        descriptor = os.open(f"/tmp/oaadmm-domain-{name}.lock", os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o444)
    except OSError:
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        return None
    return descriptor


def inherited_domain() -> int | None:
    given = os.environ.get("ROS_DOMAIN_ID", "")
    return int(given) if given.isdecimal() and int(given) <= HIGHEST_DOMAIN else None


def another_fleet(domain: int, namespace: str) -> str:
    return (
        f"another fleet is running in the namespace {namespace or '/'} of ROS domain {domain}; "
        "give each its own ROS_DOMAIN_ID, or its own namespace with PushRosNamespace"
    )


def claim_topics(domain: int, namespace: str) -> int:
    """Until the file descriptor that is returned is closed."""
    if (descriptor := _lock(domain, namespace)) is None:
        raise InputError(another_fleet(domain, namespace))
    return descriptor


def _has_launched_fleet(domain: int) -> bool:
    if (descriptor := _lock(domain, "")) is not None:
        os.close(descriptor)
    return descriptor is None


@contextmanager
def private_domain(wanted: int | None = None) -> Iterator[int]:
    """A ROS domain that no other run on this machine uses: `wanted`, or else preferably the environment's."""
    if wanted is not None and not 0 <= wanted <= HIGHEST_DOMAIN:
        raise InputError(f"--domain: must be from 0 to {HIGHEST_DOMAIN}, not {wanted}")
    for domain in [inherited_domain(), *DOMAINS] if wanted is None else [wanted]:
        if domain is not None and (descriptor := _lock(domain)) is not None:
            try:
                if not _has_launched_fleet(domain):
                    yield domain
                    return
            finally:
                os.close(descriptor)
    raise InputError("every ROS domain is in use" if wanted is None else f"--domain: another run is using {wanted}")
