~Version
VERS. 2.0 :
WRAP. NO :
~Well
NULL. -999.25 :
~Curve
DEPT.M :
K.M/D :
~A
0.5 3.0
1.5 4.0
