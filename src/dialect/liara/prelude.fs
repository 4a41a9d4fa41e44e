\ Keeps the programs clear of Liara Forth's bugs.
\ It would copy the JSR of a variable, the RTS of an EXIT and the JMP of EXECUTE into their callers.
: ; POSTPONE ; NEVER-COMPILE ; IMMEDIATE
: CREATE CREATE NEVER-COMPILE ;
: VARIABLE CREATE 0 , ;
: EXECUTE EXECUTE ;
\ Its DO overwrites the cell under the limit, so this one puts a spare cell there.
: DO POSTPONE OVER POSTPONE SWAP POSTPONE DO DROP POSTPONE DROP HERE ; IMMEDIATE

: HALVE 1 POSTPONE LITERAL POSTPONE RSHIFT ; IMMEDIATE
: RESERVE ( cells -- ) CELLS ALLOT ;
: ROUND-STARTS POSTPONE MARKER ;
: ROUND-ENDS ' EXECUTE ;
