#!/bin/sh
# Two strains in 200 µL at OD 0.05, mixed 55:45, diluted 1:100 every 8 hours.
set -e
CULTURE="ab --set volume=200uL --set A=0.0275OD --set B=0.0225OD --set capacity=1e9/mL
    --set doubling_A=27min --set doubling_B=25min --set delta=1e-9mL/h --set amplifier=one-sided
    --set dilute=100 --set every=8h --set transfers=2 --seed 1"

# Who wins?
sbmlgen consensus $CULTURE --purity 0.99

# When is the culture 99% pure?
sbmlgen probability $CULTURE --of "max(A, B) >= 0.99*(A + B)" --by 24h --plot purity.png

# What share of A at the start wins 99% of the time?
sbmlgen threshold $CULTURE --vary mix=0.5..0.9 --success 0.99 --purity 0.99 --plot threshold.png
