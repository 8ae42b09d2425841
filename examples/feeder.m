function mpc = feeder
%FEEDER  A made-up 12.47 kV feeder in MATPOWER's format: a main line of six buses, and two laterals.
mpc.version = '2';
mpc.baseMVA = 10;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	12.47	1	1.05	0.95;
	2	1	0.45	0.15	0	0	1	1	0	12.47	1	1.05	0.95;
	3	1	0.30	0.10	0	0	1	1	0	12.47	1	1.05	0.95;
	4	1	0.52	0.21	0	0	1	1	0	12.47	1	1.05	0.95;
	5	1	0.26	0.08	0	0	1	1	0	12.47	1	1.05	0.95;
	6	1	0.34	0.12	0	0	1	1	0	12.47	1	1.05	0.95;
	7	1	0.22	0.07	0	0	1	1	0	12.47	1	1.05	0.95;
	8	1	0.18	0.05	0	0	1	1	0	12.47	1	1.05	0.95;
	9	1	0.28	0.09	0	0	1	1	0	12.47	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	10	-10	1.02	10	1	10	0;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.030	0.060	0	6	0	0	0	0	1	-360	360;
	2	3	0.040	0.070	0	0	0	0	0	0	1	-360	360;
	3	4	0.050	0.080	0	0	0	0	0	0	1	-360	360;
	4	5	0.080	0.070	0	0	0	0	0	0	1	-360	360;
	5	6	0.110	0.080	0	0	0	0	0	0	1	-360	360;
	3	7	0.120	0.070	0	0	0	0	0	0	1	-360	360;
	7	8	0.150	0.080	0	0	0	0	0	0	1	-360	360;
	5	9	0.140	0.080	0	0	0	0	0	0	1	-360	360;
];
