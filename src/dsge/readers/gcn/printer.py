from ...symbolic.printer import ATOM, POWER, PRODUCT, SUM, Printer

__all__ = ["ATOM", "POWER", "PRODUCT", "SUM", "Printer"]
