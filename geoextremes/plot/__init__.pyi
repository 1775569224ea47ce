from ._timeline import timeline

__all__ = ["timeline"]
