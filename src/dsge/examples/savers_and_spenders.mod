// A two-agent New Keynesian economy, in Dynare's language.
// Savers hold the bonds and own the firms. Spenders consume their wages, less taxes, each quarter.
// Prices are costly to change. Run with -DSPENDERS=0 for the economy with savers alone.

@#ifndef SPENDERS
    @#define SPENDERS = 0.3
@#endif
@#define households = ["s", "h"]

var y   $Y$     (long_name='Output')
    c   $C$     (long_name='Consumption')
    pie $\Pi$   (long_name='Gross inflation')
    r   $R$     (long_name='Gross nominal interest rate')
    w   $w$     (long_name='Real wage')
    n   $N$     (long_name='Hours')
    c_s $C^s$   (long_name='Consumption of savers')
    c_h $C^h$   (long_name='Consumption of spenders')
    n_s $N^s$   (long_name='Hours of savers')
    n_h $N^h$   (long_name='Hours of spenders')
    a   $A$     (long_name='Productivity')
    g   $G$     (long_name='Government purchases');

varexo e_g (long_name='Spending shock') e_a (long_name='Productivity shock') e_r (long_name='Policy shock');

parameters lambda $\lambda$ beta $\beta$ phi $\varphi$ epsilon $\varepsilon$ psi $\psi$ chi $\chi$
           phi_pi $\phi_\pi$ rho_r $\rho_r$ rho_a $\rho_a$ rho_g $\rho_g$ g_y $g_y$;

lambda = @{SPENDERS};
beta = 0.99;
phi = 1;
epsilon = 6;
psi = 60;
phi_pi = 1.5;
rho_r = 0.7;
rho_a = 0.9;
rho_g = 0.8;
g_y = 0.2;

model;
    # adjustment = psi / 2 * (pie - 1)^2 * y;

    [name='Euler equation of savers']
    1 / c_s = beta * r / (pie(+1) * c_s(+1));

    // A fixed transfer gives both kinds the same consumption in the steady state.
    [name='Budget of spenders']
    c_h = w * n_h - g + STEADY_STATE(y) / epsilon;

    @#for j in households
    [name='Labour supply (@{j})']
    w = chi * n_@{j}^phi * c_@{j};
    @#endfor

    @#for x in ["c", "n"]
    @{x} = (1 - lambda) * @{x}_s + lambda * @{x}_h;
    @#endfor

    [name='Phillips curve']
    psi * (pie - 1) * pie = 1 - epsilon + epsilon * w / a
                            + beta * psi * c_s / c_s(+1) * (pie(+1) - 1) * pie(+1) * y(+1) / y;

    [name='Production']
    y = a * n;

    [name='Resources']
    y = c + g + adjustment;

    [name='Taylor rule']
    beta * r = (beta * r(-1))^rho_r * pie^(phi_pi * (1 - rho_r)) * exp(e_r);

    log(a) = rho_a * log(a(-1)) + e_a;
    log(g / g_y) = rho_g * log(g(-1) / g_y) + e_g;
end;

steady_state_model;
    a = 1;
    pie = 1;
    r = 1 / beta;
    w = (epsilon - 1) / epsilon;
    n = 1;
    y = n;
    g = g_y;
    c = y - g;
    chi = w / c;  // so that hours are 1
    @#for j in households
    c_@{j} = c;
    n_@{j} = n;
    @#endfor
end;

shocks;
    var e_g; stderr 0.01;
    var e_a; stderr 0.007;
    var e_r; stderr 0.002;
end;

steady;
check;
stoch_simul(order=1, irf=20, loglinear) y c c_s c_h pie r;
