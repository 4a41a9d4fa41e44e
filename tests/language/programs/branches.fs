: sign DUP 0< IF DROP ." - " ELSE IF ." + " THEN THEN ;
-5 sign 0 sign 5 sign $100 sign done
: halves BEGIN DUP show >> DUP NOT UNTIL DROP ;  20 halves done
: upto 0 BEGIN 2DUP = IF 2DROP EXIT THEN DUP show 1+ AGAIN ;
3 upto done
: down BEGIN ?DUP WHILE DUP show 1- REPEAT ;
3 down 0 down done
: spell CASE 1 OF ." one " ENDOF 2 OF ." two " ENDOF show ENDCASE ;
2 spell 1 spell 7 spell done

\ A word can call itself, by name or with RECURSE.
: fact DUP 1 > IF DUP 1- fact * THEN ;  7 fact show
: sum DUP IF DUP 1- RECURSE + THEN ;  300 sum U. done

\ Structures are one address each, so programs can make their own.
: UNLESS COMPILE NOT [COMPILE] IF ; IMMEDIATE
: zero? UNLESS ." zero " THEN ;  0 zero? 1 zero?
: crossed BEGIN DUP IF 1- [ SWAP ] AGAIN THEN show ;
4 crossed done
