#include "dsge_model.h"

$declarations

static dsge_body *const bodies[] = {$bodies};

const dsge_table dsge_model_table = {DSGE_ABI, $count, bodies};
