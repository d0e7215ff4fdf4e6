#include "dsge_model.h"

$declarations

static dsge_body *const statics[] = {$statics};

const dsge_table dsge_model_table = {DSGE_ABI, $slots, $count, formulas, stated, jacobian, statics};
