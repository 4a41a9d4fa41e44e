: falling >R BEGIN R@ show NEXT ;  4 falling 1 falling done
: grid 2 >R BEGIN 3 >R BEGIN R@ . NEXT SPC> NEXT ;  grid done
: rising DO I show LOOP ;  6 3 rising 1 -2 rising done
: table 3 1 DO 3 1 DO J . I . I' show LOOP LOOP ;  table done

\ A count of 0 goes all the way round.
: laps 0 0 >R BEGIN R@ 1 = + NEXT ;  laps show done

\ LEAVE lets the pass finish, and belongs to the innermost loop.
: a 9 >R BEGIN R@ show R@ 7 = IF LEAVE THEN ." . " NEXT ;
a done
: b 9 0 DO I show I 1 = IF LEAVE THEN ." . " LOOP ;  b done
: c 9 0 DO
    I 1 = IF LEAVE THEN
    9 >R BEGIN R@ show R@ 8 = IF LEAVE THEN NEXT
  LOOP ;  c done
: d 9 0 DO I show BEGIN LEAVE 1 UNTIL LOOP ;  d done

\ EXIT needs the loop's cells taken off RS first.
: e 9 >R BEGIN R@ 6 = IF R@ R~ EXIT THEN NEXT 0 ;
: f 9 0 DO I 4 = IF I UNLOOP EXIT THEN LOOP 0 ;
e show f show done

\ The longest bodies that each kind of loop can hold.
: steps >R BEGIN ['] 1+ , NEXT ;
: g 0 3 >R BEGIN [ 58 steps ] NEXT ;  g show
: h 0 3 >R BEGIN [ 62 steps ] NEXT ;  h show
: i 0 3 0 DO [ 63 steps ] LOOP ;      i show
: j 0 1 IF [ 63 steps ] THEN ;        j show done
