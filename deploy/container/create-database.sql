-- The pool's user owns its database and is no superuser.
\set password `cat /run/secrets/database-password`
CREATE ROLE reservepool LOGIN PASSWORD :'password';
CREATE DATABASE reservepool OWNER reservepool;
