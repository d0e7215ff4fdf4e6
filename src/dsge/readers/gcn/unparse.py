from ...symbolic.unparse import unparse

__all__ = ["unparse"]
