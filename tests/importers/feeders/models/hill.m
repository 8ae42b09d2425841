function mpc = hill
%HILL  A made-up feeder with a tap, a phase shift, shunts, line charging, a reversed branch and an open tie.
mpc.version = '2';
mpc.baseMVA = 20/2;

%% Loads are in kW and kvar here.
mpc.bus = [
	10	3	0	0	0	0	1	1	0	33	1	1.1	0.9;
	20	1	300	100	0.02	0	1	1	0	11	1	1.1	0.9;
	30	1	900	-150	0	0.4	1	1	0	11	1	1.1	0.9;
	40	1	2*350	250	0	0	1	1	0	11	1	1.08	0.92
	50	1	120	40	0	0	1	1	0	0.4	1	1.1	0.9;
];
mpc.gen = [
	10	0	0	10	-10	1.02	100	1	10	0;
];
mpc.branch = [
	10	20	0.005	0.06	0	8	0	0	0.975	30	1	-360	360;
	20	30	0.09	0.07	0.004	0	0	0	0	0	1	-360	360;
	40	30	0.12	0.08	0.006	0	0	0	0	0	1	-360	360;
	50	40	0.3	1.5	0.002	0	0	0	1.02	0	1	-360	360;
	20	40	0.2	0.2	0.01	0	0	0	0	0	0	-360	360;
];

[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e3;
