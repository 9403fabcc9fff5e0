\echo Use "CREATE EXTENSION ant" to load this file. \quit
