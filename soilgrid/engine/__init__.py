"""How work gets done: on threads or a cluster, within a memory limit, and only once."""

__all__: list[str] = []
