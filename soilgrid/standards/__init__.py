"""Tables from standards and literature. Each file in data/ opens with its source and how far it was checked."""

__all__: list[str] = []
