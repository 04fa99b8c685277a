"""The study file, and a recipe for each kind of study."""

__all__: list[str] = []
