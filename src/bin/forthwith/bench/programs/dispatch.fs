\ A small virtual machine: 64 opcodes run 300 times over,
\ each through a table of words.
: OP0 3 + ;  : OP1 5 * ;  : OP2 1234 XOR ;  : OP3 DUP + ;
: OP4 1- ;  : OP5 DUP 255 AND + ;  : OP6 77 OR ;
: OP7 DUP 1 AND IF 9 + THEN ;
CREATE TABLE ' OP0 , ' OP1 , ' OP2 , ' OP3 ,
  ' OP4 , ' OP5 , ' OP6 , ' OP7 ,
CREATE SCRIPT 64 ALLOT
: SETUP ( -- ) 64 0 DO
  I I * 5 / I + 7 AND I SCRIPT + C! LOOP ;
: PASS ( x -- x ) 64 0 DO
  I SCRIPT + C@ CELLS TABLE + @ EXECUTE LOOP ;
: RUN ( -- n ) SETUP 1 300 0 DO I + PASS LOOP 32767 AND ;
