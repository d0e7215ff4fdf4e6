"""Statistics of a second or third order solution, pruned as in _core/pruning/pruning.h."""
