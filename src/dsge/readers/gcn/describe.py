from ...symbolic.describe import describe

__all__ = ["describe"]
