function mpc = five_bus
%FIVE_BUS  An invented grid: three generators, two loads and one transformer.

mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1  3    0   0  0   0  1  1  0  220  1  1.1  0.9;
    2  2   20   5  0   0  1  1  0  220  1  1.1  0.9;
    3  1  120  35  0  10  1  1  0  220  1  1.1  0.9;
    4  1   70  20  0   0  1  1  0  220  1  1.1  0.9;
    5  2    0   0  0   0  1  1  0   20  1  1.1  0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1   0  0  150  -150  1.03  100  1  250  0;
    2  80  0  100  -100  1.02  100  1  160  0;
    5  50  0   40   -40  1.01  100  1   70  0;
];

% from to r x b rateA rateB rateC ratio angle status
mpc.branch = [
    1  2  0.008  0.045  0.03  0  0  0  0     0  1;
    1  3  0.015  0.090  0.05  0  0  0  0     0  1;
    2  4  0.020  0.110  0.04  0  0  0  0     0  1;
    3  4  0.025  0.100  0.03  0  0  0  0     0  1;
    4  5  0.002  0.120  0     0  0  0  0.98  0  1;
];

mpc.bus_name = {'Dam'; 'Harbour'; 'Town'; 'Works'; 'Ridge'};
