// Each case is a host's Ingresses, as [annotations, paths], and its requests. Headers that begin with T- are compared.
const ROOT = [["/"]];
const inPath = (snippet, requests, paths = ROOT) => [[[{ "configuration-snippet": snippet }, paths]], requests];
const inServer = (snippet, requests, ...others) => [[[{ "server-snippet": snippet }, ROOT], ...others], requests];
const sending = (headers, more = {}) => ({ headers, ...more });
const replying = (reply) => sending({ "X-Reply": JSON.stringify(reply) });
const OUTSIDER = { localAddress: "127.0.0.2" };

export const SNIPPET_CASES = [
  inPath("return 200 'hello $host $uri$is_args$args';", ["/a", "/a?b=1"]),
  inPath("return https://else.test$request_uri;", ["/a%20b?c"]),
  inPath("return 307 $uri/;", ["/a"]),
  inPath("if ($request_method = HEAD) {\n  return 444;\n}", ["/", ["/", { method: "HEAD" }]]),
  inPath("if ($request_method !~ ^(GET|POST)$ ) { return 405; } # only these", ["/", ["/", { method: "DELETE" }]]),
  inPath("if ($http_x_key != 'a b') { return 403; }", ["/", ["/", sending({ "X-Key": "a b" })]]),
  inPath("if ($arg_debug) { return 404; } if ($cookie_id = $arg_id) { return 204; }", [
    "/?debug=1",
    "/?debug=0&id=1",
    ["/?id=7", sending({ Cookie: "id=7" })],
  ]),
  inPath('if ($request_uri ~* "^/old/(.*)") { return 301 /new/$1; }', ["/OLD/a?b=c", "/else"]),
  inPath("if ($uri ~ ^/(?<team>\\w+)/admin) { return 302 https://$team.test/; }", [
    "/blue/admin",
    "/blue/%61dmin",
    "/x/../red//admin",
  ]),
  inPath(
    // biome-ignore lint/suspicious/noTemplateCurlyInString: this is nginx's notation
    'set $flags ""; if ($arg_a) { set $flags "${flags}a"; } if ($arg_b) { set $flags "${flags}b"; } if ($flags = ab) { return 403; }',
    ["/?a=1", "/?a=1&b=1"],
  ),
  inPath("rewrite ^(/app)$ $1/ redirect;", ["/app", "/app?x=1", "/app/"]),
  inPath("rewrite ^/a/(.*) https://else.test/$1?from=a permanent; rewrite ^/b /c? permanent;", [
    "/a/b",
    "/a/b?x=1",
    "/b?x=1",
  ]),
  inPath("rewrite ^/a/(.*) /b/$1 break; rewrite ^/b/(.*) /c/$1 break; return 418;", ["/a/1?x", "/b/1", "/c"]),
  inPath("rewrite ^/a/(\\d+) /item?id=$1 break; rewrite ^/b /item?only=1? break;", ["/a/1", "/a/1?x=2", "/b?x=2"]),
  inPath(
    "rewrite ^/a/(.*) /b/$1; rewrite ^/b/1 /b/one;",
    ["/a/1", "/a/2"],
    [
      ["/a", "Prefix", "one"],
      ["/b", "Prefix", "two"],
    ],
  ),
  inPath(
    "rewrite ^/a(.*) /b$1 last; if ($arg_stop) { break; } return 418;",
    ["/a/1", "/a/1?stop=1"],
    [
      ["/a", "Prefix", "one"],
      ["/b", "Prefix", "two"],
    ],
  ),
  inPath("rewrite ^(.*)$ /x$1 last;", ["/"]),
  inPath("deny 127.0.0.2; allow 127.0.0.0/24; deny all;", ["/", ["/", OUTSIDER], ["/", { localAddress: "127.0.1.1" }]]),
  inPath("add_header T-Some 1; add_header T-All $request_method always; add_header T-Empty $arg_none;", [
    "/",
    ["/", replying({ status: 500 })],
  ]),
  inPath(
    'more_set_headers "T-A: 1" "T-Inner: 2"; more_set_headers -s 404 "T-Lost: $uri"; more_set_headers -t text/css "T-Css: 1";',
    ["/", ["/x", replying({ status: 404 })]],
  ),
  inPath("more_clear_headers 'T-In*'; proxy_hide_header T-Secret;", [
    ["/", replying({ headers: { "T-Secret": "1", "T-Kept": "1" } })],
  ]),
  inPath(
    'proxy_set_header T-Who "$remote_addr $scheme"; proxy_set_header T-Gone ""; more_set_input_headers "T-In: $arg_a"; proxy_set_header Connection upgrade;',
    [["/?a=1", sending({ "T-Gone": "1" })]],
  ),
  inPath("add_header T-Outer 1; if ($arg_a) { add_header T-A 1; } if ($arg_b) { more_set_headers 'T-B: 1'; }", [
    "/",
    "/?a=1",
    "/?b=1",
    "/?a=1&b=1",
  ]),
  inPath("expires 1h; auth_basic off; proxy_buffering off;", ["/", ["/", replying({ status: 404 })]]),
  inPath("location /admin { deny all; } location ~ \\.bak$ { return 410; }", ["/admin/x", "/admin/x.bak", "/x"]),
  inPath("proxy_cookie_path / '/; Secure';", [["/", replying({ headers: { "Set-Cookie": "a=1; Path=/" } })]]),

  inServer('if ($http_spider_name ~* "crawlergo") {\n  return 403;\n}\ndeny 127.0.0.2;', [
    "/",
    ["/", OUTSIDER],
    ["/", sending({ "Spider-Name": "CrawlerGo" })],
  ]),
  inServer(
    "deny 127.0.0.2; add_header T-Server 1;",
    [["/own", OUTSIDER], ["/", OUTSIDER], "/"],
    [{ "configuration-snippet": "allow all; add_header T-Own 1;" }, [["/own"]]],
  ),
  inServer(
    "add_header T-Server 1; if ($arg_go) { return 302 /there; }",
    ["/own?go=1", "/own"],
    [{ "configuration-snippet": "add_header T-Own 1;" }, [["/own"]]],
  ),
  inServer(
    "location = / { return 302 https://else.test/; } location ~* /metrics { deny all; return 403; }",
    ["/", "/a", "/a/METRICS", "/own/metrics"],
    [{}, [["/own"]]],
  ),
  inServer(
    "location /private { allow 127.0.0.2; deny all; } location = /robots.txt { default_type text/plain; return 200 'User-agent: *\\nDisallow: /'; }",
    ["/private2", ["/private", OUTSIDER], "/robots.txt", "/private/open"],
    [{}, [["/private/open"]]],
  ),
  inServer(
    "location ^~ /s { return 201; } location ~ \\.js$ { return 202; }",
    ["/s/a.js", "/a.js", "/s/deep/a.js", "/s/deep/a"],
    [{}, [["/s/deep/", "ImplementationSpecific"]]],
  ),
  inServer(
    "rewrite ^/old/(.*) /new/$1 last; rewrite ^/new/(.*) /never/$1;",
    ["/old/a?b", "/new/a"],
    [{}, [["/new", "Prefix", "one"]]],
  ),
  inServer("location /inner { internal; return 200 inside; } rewrite ^/door /inner;", ["/inner", "/door"]),
  inServer(
    "location ~ ^/u/(\\d+) { rewrite ^ /user?id=$1 last; } location /m { return 403; }",
    ["/u/7", "/m"],
    [{ "use-regex": true }, [["/user", "Prefix", "one"]]],
  ),

  [
    [
      [
        {
          "proxy-cookie-domain": "~^(\\w+)\\.inner$ $1.outer",
          "proxy-cookie-path": "/app/ /",
          "proxy-redirect-from": "~^http://[^/]+(/.*)",
          "proxy-redirect-to": "/v2$1",
        },
        ROOT,
      ],
    ],
    [
      [
        "/",
        replying({
          status: 302,
          headers: {
            "Set-Cookie": ["a=1; Domain=x.INNER; Path=/app/y", "b=2; Path=/z"],
            Location: "http://inner:8/a?b",
          },
        }),
      ],
    ],
  ],
];
