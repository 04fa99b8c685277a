"""Reading files as analysts have them. All tolerance of messy files is here."""

__all__: list[str] = []
