\ Follows a planet once round its sun with the leapfrog method, and shows how well it keeps its energy.

FVARIABLE x   FVARIABLE y   FVARIABLE vx   FVARIABLE vy
1e x F!   0e y F!   0e vx F!   1.2e vy F!

: add ( address -- ) ( F: r -- ) DUP F@ F+ F! ;
: squares ( a b -- ) ( F: -- r ) F@ FDUP F*  F@ FDUP F* F+ ;
: distance ( F: -- r ) x y squares FSQRT ;
: energy ( F: -- r ) vx vy squares 2e F/  1e distance F/ F- ;

: drift {: F: dt -- :} vx F@ dt F* x add  vy F@ dt F* y add ;
: kick {: F: dt -- :}
  dt FNEGATE distance 3e F** F/ {: F: pull :}
  x F@ pull F* vx add  y F@ pull F* vy add ;
: step {: F: dt -- :} dt 2e F/ drift  dt kick  dt 2e F/ drift ;

\ Kepler's third law.
-0.5e energy F/ 1.5e F** 2e F* PI F* FCONSTANT period

: show ( F: r -- ) 10 5 0 F.RDP ;
: orbit ( -- )
  ."          x         y    energy" CR
  7 0 DO 1000 0 DO period 7000e F/ step LOOP  x F@ show y F@ show energy show CR LOOP ;

orbit
