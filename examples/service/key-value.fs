\ A key-value store on blocks.
\
\   forthwith serve --prelude key-value.fs --state data --export put --export get --export del --export count
\   curl --data-binary 'colour deep blue' localhost:8080/vms/shop/call/put
\   curl --data-binary 'colour' localhost:8080/vms/shop/call/get
\
\ Each VM is a store of its own. A request that aborts is undone by the server, so no word here cleans up.
\
\ After a change to this file, restart the server and bring each store over. Its blocks come along by themselves, and
\ what "count" prints in the old VM is what "restore" reads in the new one:
\
\   curl -X POST -H "Authorization: Bearer $FORTHWITH_ADMIN_TOKEN" \
\       'localhost:8080/vms/shop/upgrade?save=count&restore=restore'

\ The blocks are a hash table with one entry each: a mark, the key after its size, and the value after its size.

1000 CONSTANT slots
62 CONSTANT longest-key
958 CONSTANT longest-value
'+' CONSTANT in-use
'-' CONSTANT deleted

: mark ( -- a ) BLK( ;
: stored-key ( -- a ) BLK( 1+ ;
: value-size ( -- a ) BLK( 64 + ;
: value ( -- a ) BLK( 66 + ;
: in-use? ( -- f ) mark C@ in-use = ;
: untouched? ( -- f ) in-use? mark C@ deleted = OR NOT ;

0 VALUE entries

\ A body is a key, one blank, and the value. KEY gives EOT at its end, so neither can hold that byte.

CREATE key longest-key 1+ ALLOT
: key-bytes ( -- u ) key C@ 1+ ;
: add-to-key ( c -- )
  key C@ longest-key = IF ABORT" the key is too long" THEN
  key key-bytes + C!  key-bytes key C! ;
: read-key ( -- more? )
  0 key C!
  BEGIN KEY DUP WS? NOT WHILE add-to-key REPEAT
  key C@ NOT IF ABORT" the body must start with a key" THEN
  EOT <> ;
: add-to-value ( c -- )
  value-size @ longest-value = IF ABORT" the value is too long" THEN
  value value-size @ + C!  1 value-size +! ;
: read-value ( -- ) BEGIN KEY DUP EOT <> WHILE add-to-value REPEAT DROP ;

\ A search starts at the key's own slot, and ends at the first that was never used.

: hash ( -- u ) 0 key key-bytes RANGE DO I C@ CRC16 LOOP slots MOD ;
: visit ( u -- ) slots MOD BLK@ ;
: match? ( -- f ) key stored-key key-bytes []= in-use? AND ;
: find ( -- f )
  hash slots RANGE DO
    I visit match? untouched? OR IF LEAVE THEN
  LOOP match? ;
: claim ( -- )
  entries slots = IF ABORT" the store is full" THEN
  hash BEGIN DUP visit in-use? WHILE 1+ REPEAT DROP
  in-use mark C!  key stored-key key-bytes MOVE
  entries 1+ [TO] entries ;
: look-up ( -- ) read-key DROP find NOT IF ABORT" no such key" THEN ;

\ With both buffers blank again, a look-up leaves memory as it found it, and the server has nothing to store.

: finish ( -- ) FLUSH  BLK( 1024 0 FILL  key longest-key 1+ 0 FILL ;

: put ( -- )
  read-key find NOT IF claim THEN
  0 value-size !  IF read-value THEN  BLK!! finish ;
: get ( -- ) look-up value-size @ IF value value-size @ STYPE THEN finish ;
: del ( -- ) look-up deleted mark C! BLK!! finish  entries 1- [TO] entries ;
: count ( -- ) entries . ;
: restore ( -- ) 0 BEGIN KEY DUP EOT <> WHILE '0' - SWAP 10 * + REPEAT DROP [TO] entries ;
