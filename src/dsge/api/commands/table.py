"""Every command of Dynare's language and every option: supported, ignored or refused.

docs/from-dynare.md shows these tables to users, and a test holds the page to them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ...errors import suggest
from ...readers.dynare.expansion import Fault
from ...readers.dynare.model_file import ModelFile
from ...readers.dynare.tree import Block, Command

Status = Literal["supported", "ignored", "refused"]
READER, IGNORED, REFUSED = "reader", "ignored", "refused"
"""In the place of a handler: the reader does all that it asks; it concerns only Dynare's output; it is an error."""


@dataclass(frozen=True)
class Entry:
    """Options are names between spaces. An ignored one concerns only Dynare's output or its choice of solver."""

    handler: str  # "module.function" in this folder, which takes a `Job` and returns an `Outcome` or None
    supported: str = ""
    ignored: str = ""
    refused: str = ""

    @property
    def options(self) -> dict[str, Status]:
        groups: dict[Status, str] = {"ignored": self.ignored, "refused": self.refused, "supported": self.supported}
        return {name: status for status, names in groups.items() for name in names.split()}


GRAPHS = "graph nograph nodisplay graph_format tex"
FIRST_ORDER_SOLVERS = """
    solve_algo aim_solver k_order_solver qz_zero_threshold dr dr_cycle_reduction_tol dr_cycle_reduction_maxiter
    dr_logarithmic_reduction_tol dr_logarithmic_reduction_maxiter sylvester sylvester_fixed_point_tol lyapunov
    lyapunov_fixed_point_tol lyapunov_doubling_tol lyapunov_square_root_solver_tol lyapunov_complex_threshold
    schur_vec_tol dr_algo simul_algo linear
"""
_STOCH_SIMUL = Entry(
    "stoch_simul.stoch_simul",
    supported="""
        order irf irf_shocks relative_irf periods drop ar hp_filter one_sided_hp_filter bandpass_filter
        filtered_theoretical_moments_grid hp_ngrid conditional_variance_decomposition loglinear
        contemporaneous_correlation spectral_density qz_criterium simul_seed print noprint nocorr nodecomposition
        nofunctions nomoments pruning dr_display_tol
    """,
    ignored=f"{GRAPHS} {FIRST_ORDER_SOLVERS} irf_plot_threshold replic simul_replic simul",
    refused="partial_information",
)
_DATA = "datafile xls_sheet xls_range first_obs nobs prefilter loglinear logdata diffuse_filter"
_FILTER = """
    kalman_algo kalman_tol diffuse_kalman_tol filter_covariance filter_decomposition filter_step_ahead smoother_redux
    smoothed_state_uncertainty state_uncertainty updated_covariance
"""
_ESTIMATION = Entry(
    "estimation.estimation",
    supported=f"""
        {_DATA} presample lik_init order mode_file mode_compute prior_trunc mh_replic mh_nblocks mh_drop load_mh_file
        smoother filtered_vars forecast conf_sig mh_conf_sig bayesian_irf irf irf_shocks moments_varendo
        conditional_variance_decomposition
    """,
    ignored=f"""
        {GRAPHS} {FIRST_ORDER_SOLVERS} {_FILTER} dirname plot_priors posterior_graph posterior_nograph print noprint
        no_init_estimation_check_first_obs lik_algo sub_draws posterior_max_subsample_draws mh_jscale mh_init_scale
        mh_init_scale_factor mh_tune_jscale mh_tune_guess mh_recover mh_mode mh_posterior_mode_estimation
        silent_optimizer additional_optimizer_steps mcmc_jumping_covariance mode_check mode_check_neighbourhood_size
        mode_check_symmetric_plots mode_check_number_of_points huge_number load_results_after_load_mh
        mh_initialize_from_previous_mcmc mh_initialize_from_previous_mcmc_directory
        mh_initialize_from_previous_mcmc_record mh_initialize_from_previous_mcmc_prior optim nodiagnostic dsge_varlag
        posterior_sampling_method posterior_sampler_options contemporaneous_correlation no_posterior_kernel_density
        fast_kalman_filter selected_variables_only cova_compute irf_plot_threshold use_penalized_objective_for_hessian
        analytic_derivation analytic_derivation_mode ar use_univariate_filters_if_singularity_is_detected
        keep_kalman_algo_if_singularity_is_detected rescale_prediction_error_covariance taper_steps geweke_interval
        raftery_lewis_diagnostics raftery_lewis_qrs brooks_gelman_plotrows consider_all_endogenous
        consider_all_endogenous_and_auxiliary consider_only_observed pruning nodecomposition qz_criterium
        number_of_particles resampling resampling_threshold resampling_method filter_algorithm proposal_approximation
        distribution_approximation cpf_weights nonlinear_filter_initialization particle_filter_options
    """,
    refused="dsge_var endogenous_prior heteroskedastic_filter partial_information relative_irf conditional_likelihood",
)
_REFUSED = """
    method_of_moments dynare_sensitivity sensitivity model_comparison bvar_density bvar_forecast bvar_irf
    markov_switching svar sbvar svar_global_identification_check ms_estimation ms_simulation ms_compute_mdd
    ms_compute_probabilities ms_irf ms_forecast ms_variance_decomposition var_model trend_component_model
    var_expectation_model pac_model prior_function posterior_function heterogeneity_dimension
    realtime_shock_decomposition initial_condition_decomposition smoother2histval dsample varexobs
"""
_IGNORED = """
    write_latex_original_model write_latex_dynamic_model write_latex_static_model write_latex_steady_state_model
    print_bytecode_dynamic_model print_bytecode_static_model compilation_setup rplot dynatype dynasave
    plot_shock_decomposition squeeze_shock_decomposition plot_conditional_forecast occbin_graph occbin_write_regimes
    save_params_and_steady_state external_function
"""
_IDENTIFICATION = """
    ar useautocorr prior_mc advanced max_dim_cova_group replic lik_init kalman_algo diffuse_filter
    analytic_derivation_mode schur_vec_tol no_identification_strength no_identification_reducedform
    no_identification_moments no_identification_minimal no_identification_spectrum normalize_jacobians grid_nbr
    tol_rank tol_deriv tol_sv checks_via_subsets max_dim_subsets_groups
"""
_OPTIMISERS = "opt_algo optim maxit tolf silent_optimizer huge_number analytic_derivation analytic_derivation_mode"
_FORESIGHT = "lmmcp linear_approximation stack_solve_algo solve_algo print noprint"
_PATH_SOLVERS = """
    maxit tolf tolx robust_lin_solve no_homotopy markowitz minimal_solving_periods endogenous_terminal_period
    homotopy_initial_step_size homotopy_min_step_size homotopy_step_size_increase_success_count
    homotopy_linearization_fallback homotopy_marginal_linearization_fallback homotopy_exclude_varexo steady_solve_algo
    steady_maxit steady_tolf steady_tolx steady_markowitz
"""
_PATH_FILE = Entry(READER, "datafile filename first_obs first_simulation_period", "last_obs nobs", "series")
_OCCBIN_SEARCH = """
    simul_maxit simul_check_ahead_periods simul_max_check_ahead_periods simul_reset_check_ahead_periods
    simul_curb_retrench simul_periodic_solution simul_debug
"""
_OCCBIN_FILTERS = """
    smoother_periods smoother_maxit smoother_check_ahead_periods smoother_curb_retrench smoother_periodic_solution
    smoother_inversion_filter smoother_piecewise_kalman_filter smoother_debug likelihood_periods likelihood_maxit
    likelihood_check_ahead_periods likelihood_curb_retrench likelihood_periodic_solution likelihood_inversion_filter
    likelihood_piecewise_kalman_filter likelihood_max_kalman_iterations filter_use_relaxation
"""

COMMANDS: dict[str, Entry] = {
    **dict.fromkeys(_REFUSED.split(), Entry(REFUSED)),
    **dict.fromkeys(_IGNORED.split(), Entry(IGNORED)),
    **dict.fromkeys(("varobs", "periods", "osr_params", "load_params_and_steady_state"), Entry(READER)),
    # The steady state, and checks on the model.
    "steady": Entry(
        "steady.steady",
        supported="homotopy_mode print noprint",
        ignored="maxit tolf tolx solve_algo markowitz homotopy_steps homotopy_force_continue nocheck fsolve_options",
    ),
    "resid": Entry("steady.resid", supported="non_zero"),
    "check": Entry("steady.check", supported="qz_criterium", ignored="solve_algo qz_zero_threshold"),
    "model_diagnostics": Entry("diagnostics.model_diagnostics"),
    "model_info": Entry("diagnostics.model_info", supported="static block_static block_dynamic", ignored="incidence"),
    # Perturbation.
    "stoch_simul": _STOCH_SIMUL,
    "forecast": Entry("forecasts.forecast", supported="periods conf_sig", ignored=GRAPHS),
    "conditional_forecast": Entry(
        "forecasts.conditional_forecast", supported="parameter_set controlled_varexo periods conf_sig", ignored="replic"
    ),
    "identification": Entry(
        "identification.identification",
        supported="parameter_set periods order",
        ignored=f"{GRAPHS} {_IDENTIFICATION}",
        refused="prior_range load_ident_files gsa_sample_file",
    ),
    # Optimal policy.
    "ramsey_model": Entry(READER, supported="planner_discount instruments", ignored="planner_discount_latex_name"),
    "ramsey_policy": Entry(
        "planner.ramsey_policy",
        supported=f"{_STOCH_SIMUL.supported} planner_discount instruments",
        ignored=f"{_STOCH_SIMUL.ignored} planner_discount_latex_name",
        refused=_STOCH_SIMUL.refused,
    ),
    "discretionary_policy": Entry(
        "stoch_simul.stoch_simul",
        supported=f"{_STOCH_SIMUL.supported} planner_discount instruments",
        ignored=f"{_STOCH_SIMUL.ignored} planner_discount_latex_name discretionary_tol maxit",
        refused=_STOCH_SIMUL.refused,
    ),
    "evaluate_planner_objective": Entry("planner.evaluate_planner_objective"),
    "osr": Entry(
        "osr.osr",
        supported=_STOCH_SIMUL.supported,
        ignored=f"{_STOCH_SIMUL.ignored} {_OPTIMISERS}",
        refused=_STOCH_SIMUL.refused,
    ),
    # Paths.
    "initval_file": _PATH_FILE,
    "histval_file": _PATH_FILE,
    "simul": Entry("paths.perfect_foresight", f"periods datafile {_FORESIGHT}", _PATH_SOLVERS),
    "perfect_foresight_setup": Entry(READER, "periods datafile", refused="endval_steady first_simulation_period"),
    "perfect_foresight_solver": Entry("paths.perfect_foresight", _FORESIGHT, _PATH_SOLVERS, refused="endval_steady"),
    "perfect_foresight_with_expectation_errors_setup": Entry(REFUSED),
    "perfect_foresight_with_expectation_errors_solver": Entry(REFUSED),
    "extended_path": Entry("paths.extended_path", "periods solver_periods lmmcp", refused="order hybrid"),
    "occbin_setup": Entry(READER, "simul_periods", f"{_OCCBIN_SEARCH} {_OCCBIN_FILTERS}"),
    "occbin_solver": Entry("paths.occbin_solver", "simul_periods print noprint", _OCCBIN_SEARCH),
    # Estimation.
    "estimation": _ESTIMATION,
    "calib_smoother": Entry(
        "smoothing.calib_smoother",
        supported=f"{_DATA} parameter_set filtered_vars",
        ignored=_FILTER,
        refused="heteroskedastic_filter",
    ),
    "shock_decomposition": Entry(
        "smoothing.shock_decomposition",
        supported=f"{_DATA} parameter_set use_shock_groups",
        ignored=f"{GRAPHS} {_FILTER} colormap with_epilogue forecast_type",
        refused="init_state",
    ),
    "data": Entry(READER, supported="file first_obs last_obs nobs xls_sheet xls_range", refused="series"),
    "set_time": Entry(READER),
    "unit_root_vars": Entry(READER),
}

_REFUSED_BLOCKS = """
    irf_calibration moment_calibration svar_identification matched_moments matched_irfs matched_irfs_weights
    pac_target_info perfect_foresight_controlled_paths shock_paths heteroskedastic_shocks filter_initial_state
    deterministic_trends generate_irfs
"""
_PLAIN_BLOCKS = """
    steady_state_model homotopy_setup observation_trends estimated_params_bounds estimated_params_remove optim_weights
    osr_params_bounds ramsey_constraints occbin_constraints conditional_forecast_paths
"""
BLOCKS: dict[str, Entry] = {
    **dict.fromkeys(_REFUSED_BLOCKS.split(), Entry(REFUSED)),
    **dict.fromkeys(("epilogue", "init2shocks"), Entry(IGNORED)),
    **dict.fromkeys(_PLAIN_BLOCKS.split(), Entry(READER)),
    "model": Entry(
        READER,
        supported="linear differentiate_forward_vars",
        ignored="""
            use_dll block bytecode cutoff mfs static_mfs no_static parallel_local_files
            balanced_growth_test_tol linear_decomposition
        """,
    ),
    "initval": Entry(READER, supported="all_values_required"),
    "endval": Entry(READER, supported="all_values_required", refused="learnt_in"),
    "histval": Entry(READER, ignored="all_values_required"),
    "shocks": Entry(READER, supported="overwrite surprise", refused="learnt_in heterogeneity"),
    "mshocks": Entry(READER, supported="overwrite", refused="learnt_in relative_to_initval"),
    "estimated_params": Entry(READER, supported="overwrite"),
    "estimated_params_init": Entry(READER, supported="use_calibration"),
    "shock_groups": Entry(READER, supported="name"),
}


def refuse_unsupported(file: ModelFile) -> None:
    """Before anything runs, so that no long command is lost to a later one."""
    faults = [fault for statement in file.statements for fault in _faults(statement)]
    if faults:
        raise file.expansion.errors(faults)


def _faults(statement: object) -> list[Fault]:
    if not isinstance(statement, Command | Block):
        return []
    entry = (COMMANDS if isinstance(statement, Command) else BLOCKS)[statement.name]
    if entry.handler == REFUSED:
        remedy = "Remove it to run the other commands. dsge.load() reads the model and runs none."
        return [Fault(f"{statement.name} is not supported", statement.at, remedy)]
    faults, known = [], entry.options
    for name, option in statement.options.items() if entry.handler != IGNORED else ():
        if name not in known:
            faults.append(Fault(f"{statement.name} has no option '{name}'", option.at, suggest(name, known)))
        elif known[name] == "refused" and option.value not in (False, 0):
            message = f"the option {name} of {statement.name} is not supported, and leaving it out changes the answer"
            faults.append(Fault(message, option.at))
    return faults
