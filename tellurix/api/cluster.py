"""The hosts of a run that is given a scheduler."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from tellurix_engine.core.hosts import Hosts

logger = logging.getLogger("tellurix")


@contextmanager
def hosts_of(scheduler: str | None) -> Iterator[Hosts]:
    """Give the workers of a Dask scheduler, or with none this process."""
    if scheduler is None:
        yield Hosts()
        return
    from tellurix.workers.cluster_client import checked_client
    from tellurix.workers.cluster_hosts import ClusterHosts

    with checked_client(scheduler) as client:
        yield (hosts := ClusterHosts(client, logger.warning))
    if not hosts.is_used:
        logger.warning("The cluster was not used: it takes only 3-D runs by finite volumes.")
