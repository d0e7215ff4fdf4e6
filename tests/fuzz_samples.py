"""Valid input for fuzz.py to damage, and the pieces that it puts in."""

NUMBERS = ["0", "-1", "0.5", "^0", "/0", "^-1e9", "1e999", "1e-320", "9" * 30]
PRIORS = "parameter,distribution,mean,sd,lower,upper,start\nrho,beta,0.5,0.2,0.1,0.9,0.4\nsd(e),inv_gamma,0.1,2,,,\n"
CELLS = [*',;\t\n".-:/eQM019 \0#\u00b2\u0663', *NUMBERS, "NA", "inf", "0000", "date", "gamma", "uniform"]
SERIES = "x,p\n" + "".join(f"{t * 7 % 11 / 10 - 0.5:.1f},{t * 5 % 13 / 10 - 0.6:.1f}\n" for t in range(24))

_HEAD = """var x $x_t$ (long_name='gap') p; varexo e u; parameters a b;
a = 0.5; b = a / 2;
"""
_MODEL = f"""{_HEAD}model;
# c = 1 - a;
[name='gap'] x = a * x(-1) + c * e + 0.1 * e(-2);
exp(p) = b * exp(p(+1)) + (1 - b) * exp(x - steady_state(x) + u);
end;
"""
_SHOCKS = "shocks; var e; stderr 0.5; var u = 0.25; corr e, u = 0.2; end;\n"
MODS = [
    _MODEL
    + _SHOCKS
    + """steady_state_model; t = 0; x = t; p = x; end; resid; steady; check; model_diagnostics; model_info;
stoch_simul(order=1, irf=5, hp_filter=1600, conditional_variance_decomposition=[1 4]) x p;
set_param_value('a', 0.2); stoch_simul(order=2, irf=3, periods=120, pruning); forecast(periods=3);""",
    _MODEL
    + """initval; x = 0.1; e = 0; end; steady; endval; e = 0.1; end; steady; histval; x(0) = 1; end;
shocks; var u; periods 1 2:3; values 0.1 (a/5); end; perfect_foresight_setup(periods=9); perfect_foresight_solver;""",
    _MODEL
    + _SHOCKS
    + """varobs x p; observation_trends; x (b / 10); end;
estimated_params; a, 0.4, 0, 1, beta_pdf, 0.5, 0.1; stderr e, inv_gamma_pdf, 0.5, inf;
stderr p, uniform_pdf, , , 0, 1; end;
estimated_params_init; a, 0.3; end; identification;
estimation(datafile='series.csv', first_obs=2, nobs=20, presample=1, mode_compute=0, mh_replic=0, smoother);
shock_decomposition x; conditional_forecast_paths; var x; periods 1:2; values 0.1; end;
conditional_forecast(parameter_set=calibration, controlled_varexo=(e), periods=4);""",
    _HEAD
    + "model(linear); p = a * p(+1) + b * x + u + e; end;\n"
    + _SHOCKS
    + "planner_objective p^2 + b * x^2; ramsey_model(planner_discount=0.9, instruments=(x));"
    + "stoch_simul(order=1, irf=2);",
    _HEAD
    + """model; [name='f', relax='k'] p = x; [name='f', bind='k'] p = -1; x = a * x(-1) + b * p(+1) + e + u; end;
occbin_constraints; name 'k'; bind p < -1; relax x > -1; end;
shocks(surprise); var e; periods 1; values -2; end; occbin_setup; occbin_solver(simul_periods=8);""",
    """var y k; varexo e; varexo_det d; parameters g; trend_var(growth_factor=g) A; var(deflator=A) z; g = 1.01;
predetermined_variables k; model; z = A * exp(y); k(+1) = 0.5 * k + diff(y) + max(d, -1);
[static] y = 0; [dynamic] y = 0.5 * EXPECTATION(-1)(y(+1)) + normcdf(e, 0, 1) - 0.5; end; steady;""",
]
MOD_PIECES = [
    *"()[];,=+-*/^#:'$%@<\n",
    *NUMBERS,
    *["end;", "(+1)", "(-3)", "/*", "inf", "nan", "log", "abs", "var", "steady;", "model;", "loglinear", "stderr"],
]

MACROS = """@#include "part.inc"
@#define names = ["a", "b"] + ["c"]
@#define twice(n) = 2 * n
@#define pairs = [(i, j) for (i, j) in (1:2) * (1:3) when i < j]
@#ifndef N
@#define N = length(names) + (real) "1"
@#endif
@#for name in names - ["c"]
var x_@{name};
@#endfor
varexo e;
model;
@#for (i, j) in pairs when j == 3 && !isempty(names)
  @#if i == 1 || "z" in names
  x_@{names[i]} = @{twice(j) / 10 ^ N} * x_a(-@{i}) + e;
  @#elseif defined(included)
  x_@{names[2:2][1]} = @{sum(1:2:N) + mod(N, 3)} * e;
  @#else
  @#error "never"
  @#endif
@#endfor
end;
"""
MACRO_PIECES = [*'()[]{},:+-*/^!|&"\\\n', *NUMBERS, "@#", "@{", "1e7", "true", "(string)", "(array)", "@#endif\n", "in"]

MATLAB = [
    """var x; varexo e; parameters a b;
A = [1, 2; 3 4]'; v = zeros(1, 3); v(2:end) = A(:, 1) .^ 2; s.t = 0.5; w = inv(A) * ones(2, 1);
for k = 1:3, v(k) = v(k) + k; end
if sum(v) > 2 && ~isempty(w), q = max(v) / 100; else, q = 0; end
a = q + s.t; set_param_value('b', sqrt(abs(det(A \\ eye(2)))));
model; x = a * x(-1) + b * e; end; steady;""",
    """% data
raw = [1.5 2; 2.5e0 -1; ... more
 NaN 4
 3, 5];
Y = 100 * diff(log(raw(:, 1))); C = raw(2:end, 2) - mean(raw(:, 2));""",
]
MATLAB_PIECES = [*"()[]{};,=+-*/^:'.\\~%\n", *NUMBERS, "end", "1e5", "while", "ones", "repmat", "i", "...", "[]"]

SETTINGS = """[parameters]
"sd(m)" = 0.5
kappa = 0.1
[guess]
x = 0
[report]
loglin = false
[priors]
phi = { distribution = "gamma", mean = 1.5, sd = 0.2, lower = 1.0, start = 1.4 }
"measurement_sd(x)" = { distribution = "uniform", lower = 0, upper = 1 }
[estimation]
data = "series.csv"
observed = ["x", "p"]
observe = "levels"
presample = 2
initial = 10
sample = "2:20"
trends = { x = 0.01, p = "kappa" }
measurement_sd = { p = 0.1 }
[scenarios.one]
periods = 30
shocks = { m = { 1 = 0.1, "2:3" = 0.2 } }
initial = { d = 1 }
terminal = { phi = 2 }
[scenarios.two]
method = "piecewise_linear"
periods = 5
seed = 1
parameters = { phi = 2 }
"""
TOML_PIECES = [*'[]{},=."\n', *NUMBERS, "true", "nan", "inf", '"x"', "[]", "{}", "[1]", "1979-05-27", '""']
