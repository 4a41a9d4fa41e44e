: double << ;  : triple 3 * ;
ALIAS double twice  ALIAS twice again  ALIAS + plus
4 twice show 4 again show 4 5 plus show
: inside twice twice ;  4 inside show done

\ A value and EXECUTE make a call that can be pointed elsewhere.
' double VALUE 'scale
: scale 'scale EXECUTE ;
5 scale show ' triple TO 'scale 5 scale show done

\ So does TO on an alias, and *TO on an indirect one.
' triple TO twice 4 inside show
CREATE slot ' double ,  slot *ALIAS hook
6 hook show ' triple *TO hook 6 hook show done
