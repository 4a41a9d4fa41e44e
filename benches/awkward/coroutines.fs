\ Two loops that swap return addresses every few words.
CREATE count 0 ,
: yield ( -- ) R> R> SWAP >R >R ;
: counter ( -- ) BEGIN 1 count +! yield AGAIN ;
: wait ( -- ) 0 count !
  counter BEGIN yield count @ 30000 = UNTIL R> DROP ;
: run ( -- n ) 30 0 DO wait LOOP count @ ;
run .
