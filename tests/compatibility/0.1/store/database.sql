--
-- PostgreSQL database dump
--


-- Dumped from database version 15.20 (Debian 15.20-0+deb12u1)
-- Dumped by pg_dump version 15.20 (Debian 15.20-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: tandem_backlog; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_backlog (
    subscription text NOT NULL COLLATE pg_catalog."C",
    number bigint NOT NULL,
    ready bigint NOT NULL,
    "time" bigint NOT NULL,
    space text NOT NULL COLLATE pg_catalog."C",
    project text NOT NULL COLLATE pg_catalog."C",
    branch text NOT NULL COLLATE pg_catalog."C",
    document text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    version text NOT NULL,
    event text NOT NULL,
    error text NOT NULL
);


--
-- Name: tandem_branches; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_branches (
    repository text NOT NULL COLLATE pg_catalog."C",
    branch text NOT NULL COLLATE pg_catalog."C",
    head text NOT NULL,
    version bigint NOT NULL,
    claim text NOT NULL,
    abandoned text NOT NULL
);


--
-- Name: tandem_collections; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_collections (
    name text NOT NULL COLLATE pg_catalog."C",
    version bigint NOT NULL,
    description text NOT NULL,
    indexes text NOT NULL,
    migrated bigint NOT NULL,
    ready bigint NOT NULL
);


--
-- Name: tandem_doc_deployments; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_doc_deployments (
    project text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    version text NOT NULL,
    doc json NOT NULL
);


--
-- Name: tandem_doc_flags; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_doc_flags (
    project text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    version text NOT NULL,
    doc json NOT NULL
);


--
-- Name: tandem_doc_quotas; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_doc_quotas (
    project text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    version text NOT NULL,
    doc json NOT NULL
);


--
-- Name: tandem_doc_services; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_doc_services (
    project text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    version text NOT NULL,
    doc json NOT NULL
);


--
-- Name: tandem_doc_specimens; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_doc_specimens (
    project text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    version text NOT NULL,
    doc json NOT NULL
);


--
-- Name: tandem_doc_tasks; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_doc_tasks (
    project text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    version text NOT NULL,
    doc json NOT NULL
);


--
-- Name: tandem_feed; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_feed (
    id bigint NOT NULL,
    "position" bigint,
    token bigint NOT NULL,
    "time" bigint NOT NULL,
    space text NOT NULL COLLATE pg_catalog."C",
    project text NOT NULL COLLATE pg_catalog."C",
    branch text NOT NULL COLLATE pg_catalog."C",
    topic text NOT NULL COLLATE pg_catalog."C",
    payload text NOT NULL
);


--
-- Name: tandem_feed_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

ALTER TABLE public.tandem_feed ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.tandem_feed_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: tandem_history; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_history (
    id bigint NOT NULL,
    project text NOT NULL COLLATE pg_catalog."C",
    collection text NOT NULL COLLATE pg_catalog."C",
    document text NOT NULL COLLATE pg_catalog."C",
    version text NOT NULL,
    "time" bigint NOT NULL,
    author text NOT NULL,
    email text NOT NULL,
    message text NOT NULL,
    doc text NOT NULL
);


--
-- Name: tandem_history_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

ALTER TABLE public.tandem_history ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.tandem_history_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: tandem_jobs; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_jobs (
    name text NOT NULL COLLATE pg_catalog."C",
    began bigint NOT NULL
);


--
-- Name: tandem_meta; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_meta (
    format bigint NOT NULL,
    stamp bigint NOT NULL,
    pruned bigint
);


--
-- Name: tandem_projects; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_projects (
    space text NOT NULL COLLATE pg_catalog."C",
    project text NOT NULL COLLATE pg_catalog."C",
    repository text NOT NULL COLLATE pg_catalog."C",
    folder text NOT NULL COLLATE pg_catalog."C",
    default_branch text NOT NULL COLLATE pg_catalog."C",
    protected_branches text NOT NULL,
    branch text NOT NULL COLLATE pg_catalog."C"
);


--
-- Name: tandem_repairs; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_repairs (
    id bigint NOT NULL,
    attempt text NOT NULL COLLATE pg_catalog."C",
    "time" bigint NOT NULL,
    repository text NOT NULL COLLATE pg_catalog."C",
    branch text NOT NULL COLLATE pg_catalog."C",
    abandoned text NOT NULL,
    revert text NOT NULL,
    kept text NOT NULL
);


--
-- Name: tandem_repairs_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

ALTER TABLE public.tandem_repairs ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.tandem_repairs_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: tandem_subscriptions; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_subscriptions (
    name text NOT NULL COLLATE pg_catalog."C",
    topic text NOT NULL COLLATE pg_catalog."C",
    incarnation bigint NOT NULL,
    version bigint NOT NULL,
    "position" bigint NOT NULL,
    entry bigint NOT NULL,
    failures bigint NOT NULL,
    resume bigint NOT NULL,
    numbered bigint NOT NULL
);


--
-- Data for Name: tandem_backlog; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_backlog (subscription, number, ready, "time", space, project, branch, document, kind, version, event, error) FROM stdin;
audit	1	0	1796083200000000000	acme	billing		b-2	added	858c5322e9bec23		the auditor is away
audit	2	0	1796083200000000000	acme	billing		b-2	modified	9a1c0d3db3a370d		
reindex	1	1	1796083200000000000	acme	billing		backup	added	189e4f042522e53		
reindex	2	1	1796083200000000000	acme	billing		report	added	f2e6c95eb5f229b		
reindex	3	1	1796083200000000000	globex	crm		backup	added	189e4f042522e53		
reindex	4	1	1796083200000000000	globex	crm		report	added	2935b5337cb6161		
reindex	5	1	1796083200000000000	acme	edge	main	backup	added	acbdb9f7471f7a88c7199254f549813d5a941350		
reindex	6	1	1796083200000000000	acme	edge	main	report	added	2f3a441663568efbda89e18e1e3e880b14b606cb		
reindex	7	1	1796083200000000000	acme	web	main	backup	added	acbdb9f7471f7a88c7199254f549813d5a941350		
reindex	8	1	1796083200000000000	acme	web	main	report	added	2f3a441663568efbda89e18e1e3e880b14b606cb		
reindex	9	1	1796083200000000000	globex	docs	trunk	backup	added	acbdb9f7471f7a88c7199254f549813d5a941350		
reindex	10	1	1796083200000000000	globex	docs	trunk	report	added	2f3a441663568efbda89e18e1e3e880b14b606cb		
\.


--
-- Data for Name: tandem_branches; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_branches (repository, branch, head, version, claim, abandoned) FROM stdin;
file://@FOLDER@/remote.git	trunk	3e9794882bb37f5564b2a16d7169b3013b2b9cff	6		
@FOLDER@/config.git	release/1	a501d30a02bf8317cf609716d41b26c973cbd3a3	2		
@FOLDER@/config.git	feature/owners	8a44b6ade822cb963527474fe722156828296c43	4		
@FOLDER@/config.git	scale		6		
@FOLDER@/config.git	main	7102e885f8b49ee140e7209fb5f71844607e33bb	18	71467323c643fdc707b69817627f5cc7,7102e885f8b49ee140e7209fb5f71844607e33bb,d5d68b8c7996caeb54dc2c33cf35e6e9798bfdd7	
\.


--
-- Data for Name: tandem_collections; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_collections (name, version, description, indexes, migrated, ready) FROM stdin;
services	1	{"id":"id","indexes":[{"keys":[["tier"],["replicas"]],"unique":false},{"keys":[["host"]],"unique":true}],"name":"services","reach":"project","references":[],"rules":[],"sharded":false,"structs":[[{"default":"","key":"id","type":{"kind":"string"}},{"default":"staging","key":"tier","type":{"bits":32,"kind":"enum","names":[["staging",0],["prod",1]],"signed":true}},{"default":1,"key":"replicas","type":{"bits":32,"kind":"integer","signed":true}},{"default":null,"key":"host","type":{"kind":"optional","of":{"kind":"string"}}},{"default":[],"key":"owners","type":{"kind":"list","of":{"kind":"string"}}}]],"version":1,"version_controlled":true}	tandem_index_24828fa140c7a497 tandem_index_0b4c2a8b80572ec6	1	1
deployments	1	{"history":{"versions":100},"id":"id","indexes":[{"keys":[["state"]],"unique":false}],"name":"deployments","reach":"project","references":[{"field":["service"],"target":"services"}],"rules":[],"sharded":false,"structs":[[{"default":"","key":"id","type":{"kind":"string"}},{"default":"","key":"service","type":{"kind":"string"}},{"default":"running","key":"state","type":{"kind":"string"}},{"default":"","key":"config","type":{"kind":"string"}}]],"version":1,"version_controlled":false}	tandem_index_07ec817752ddb773 tandem_index_75cfa837f490936e	1	1
specimens	1	{"id":"id","indexes":[],"name":"specimens","reach":"project","references":[],"rules":[],"sharded":true,"structs":[[{"default":"","key":"id","type":{"kind":"string"}},{"default":"0x0","key":"size","type":{"kind":"json"}},{"default":[],"key":"sizes","type":{"kind":"list","of":{"kind":"json"}}},{"default":[0,0,0],"key":"array","type":{"kind":"json"}},{"default":["",0],"key":"pair","type":{"kind":"json"}},{"default":[false,"",0.0],"key":"tuple","type":{"kind":"json"}},{"default":[],"key":"deque","type":{"kind":"json"}},{"default":[],"key":"list","type":{"kind":"json"}},{"default":[],"key":"by_number","type":{"kind":"json"}},{"default":[],"key":"by_number_empty","type":{"kind":"json"}},{"default":[0.0,0.0],"key":"singles","type":{"kind":"json"}},{"default":[],"key":"nested","type":{"kind":"json"}},{"default":[],"key":"set","type":{"kind":"set","of":{"bits":32,"kind":"integer","signed":true}}},{"default":{},"key":"by_name","type":{"kind":"map","of":{"kind":"real"}}},{"default":"1970-01-01T00:00:00Z","key":"time","type":{"bits":64,"kind":"time","signed":true,"tick_nanoseconds":1000000}},{"default":null,"key":"any","type":{"kind":"json"}}]],"version":1,"version_controlled":true}		1	1
quotas	1	{"id":"id","indexes":[],"name":"quotas","reach":"space","references":[],"rules":[],"sharded":false,"structs":[[{"default":"","key":"id","type":{"kind":"string"}},{"default":"","key":"value","type":{"kind":"string"}}]],"version":1,"version_controlled":false}		1	1
flags	1	{"id":"id","indexes":[],"name":"flags","reach":"global","references":[],"rules":[],"sharded":false,"structs":[[{"default":"","key":"id","type":{"kind":"string"}},{"default":"","key":"value","type":{"kind":"string"}}]],"version":1,"version_controlled":false}		1	1
tasks	2	{"id":"id","indexes":[{"keys":[["seconds"]],"unique":false}],"name":"tasks","reach":"project","references":[],"rules":[],"sharded":false,"structs":[[{"default":"","key":"id","type":{"kind":"string"}},{"default":0,"key":"seconds","type":{"bits":32,"kind":"integer","signed":true}}]],"version":2,"version_controlled":true}	tandem_index_63466bbfcbd3375e	2	1
\.


--
-- Data for Name: tandem_doc_deployments; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_doc_deployments (project, id, version, doc) FROM stdin;
acme/web	d-1	dcdeb81202eafcb	{"service":"api","state":"done","config":"a501d30a02bf8317cf609716d41b26c973cbd3a3:web"}
acme/billing	b-2	9a1c0d3db3a370d	{"service":"api","state":"failed","config":""}
acme/billing	b-3	ed9ea3d331ebb8f	{"service":"cron","state":"running","config":""}
acme/billing	b-1	54def5ee5cf2e89	{"service":"api","state":"done","config":""}
\.


--
-- Data for Name: tandem_doc_flags; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_doc_flags (project, id, version, doc) FROM stdin;
	theme	c73348f70d5cf3d	{"value":"dark"}
\.


--
-- Data for Name: tandem_doc_quotas; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_doc_quotas (project, id, version, doc) FROM stdin;
acme/	hosts	c73348f70d5cf3d	{"value":"acme's quota"}
globex/	hosts	093d895890069a5	{"value":"globex's quota"}
\.


--
-- Data for Name: tandem_doc_services; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_doc_services (project, id, version, doc) FROM stdin;
acme/billing	api	f2e6c95eb5f229b	{"tier":"prod","replicas":2,"host":"api.example.com","owners":["ann"]}
acme/billing	cron	f2e6c95eb5f229b	{"tier":"staging","replicas":1,"host":null,"owners":[]}
globex/crm	api	2935b5337cb6161	{"tier":"prod","replicas":2,"host":"api.example.com","owners":["ann"]}
globex/crm	cron	2935b5337cb6161	{"tier":"staging","replicas":1,"host":null,"owners":[]}
\.


--
-- Data for Name: tandem_doc_specimens; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_doc_specimens (project, id, version, doc) FROM stdin;
acme/billing	Zoë/1: 100%	f2e6c95eb5f229b	{"size":"640x480","sizes":["1x2","3x4"],"array":[0,128,255],"pair":["port",8080],"tuple":[true,"tab\\t\\"quote\\" \\\\ é",1e+19],"deque":[-1,9007199254740993],"list":["b","a","b"],"by_number":[[-4,"minus four"],[10,"ten"]],"by_number_empty":[],"singles":[0.10000000149011612,16777216.0],"nested":["5x6"],"set":[1,2,3],"by_name":{"":2.0,"a.b":0.1},"time":"2026-12-01T00:00:01.234Z","any":{"list":[1,null,"x"]}}
globex/crm	Zoë/1: 100%	2935b5337cb6161	{"size":"640x480","sizes":["1x2","3x4"],"array":[0,128,255],"pair":["port",8080],"tuple":[true,"tab\\t\\"quote\\" \\\\ é",1e+19],"deque":[-1,9007199254740993],"list":["b","a","b"],"by_number":[[-4,"minus four"],[10,"ten"]],"by_number_empty":[],"singles":[0.10000000149011612,16777216.0],"nested":["5x6"],"set":[1,2,3],"by_name":{"":2.0,"a.b":0.1},"time":"2026-12-01T00:00:01.234Z","any":{"list":[1,null,"x"]}}
\.


--
-- Data for Name: tandem_doc_tasks; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_doc_tasks (project, id, version, doc) FROM stdin;
acme/billing	backup	189e4f042522e53	{"$version":2,"seconds":300}
globex/crm	backup	189e4f042522e53	{"$version":2,"seconds":300}
acme/billing	report	f2e6c95eb5f229b	{"$version":2,"seconds":90}
globex/crm	report	2935b5337cb6161	{"$version":2,"seconds":90}
\.


--
-- Data for Name: tandem_feed; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_feed (id, "position", token, "time", space, project, branch, topic, payload) FROM stdin;
2	\N	5371340896110452005	1796083200000000000					
3	\N	2439186737952343839	1796083200000000000					
5	\N	6626623999039956555	1796083200000000000					
1	1	2948346879446293867	1796083200000000000			main	branch:created	@FOLDER@/config.git
4	2	4673611614643999381	1796083200000000000			trunk	branch:created	file://@FOLDER@/remote.git
6	3	2859436257417756079	1796083200000000000	acme	web	main	tasks	[["backup","added","acbdb9f7471f7a88c7199254f549813d5a941350"],["report","added","626cc4d5c745f3b8f7846a15dce103db362bd132"]]
7	4	8288107759126583239	1796083200000000000	acme	edge	main	tasks	[["backup","added","acbdb9f7471f7a88c7199254f549813d5a941350"],["report","added","626cc4d5c745f3b8f7846a15dce103db362bd132"]]
8	5	5235882502779482599	1796083200000000000	acme	billing		tasks	[["backup","added","01efe368b9b0e85"],["report","added","01efe368b9b0e85"]]
9	6	2893704473196774497	1796083200000000000	globex	docs	trunk	tasks	[["backup","added","acbdb9f7471f7a88c7199254f549813d5a941350"],["report","added","626cc4d5c745f3b8f7846a15dce103db362bd132"]]
10	7	515569579907516443	1796083200000000000	globex	crm		tasks	[["backup","added","b22ad3ac662003d"],["report","added","b22ad3ac662003d"]]
11	8	35494988461889395	1796083200000000000	acme	web	main	services	[["api","added","2d52ee32c25caacadecba3e71e7a003bd43e7adc"],["cron","added","a30f65ae7b5e0de4708340ff225601a65c1d50a6"]]
12	9	35494988461889395	1796083200000000000	acme	web	main	specimens	[["Zoë/1: 100%","added","7e0715d7c6407b46140cd97a03c4517090f95d28"]]
13	10	35494988461889395	1796083200000000000	acme	web	main	tasks	[["report","modified","2f3a441663568efbda89e18e1e3e880b14b606cb"]]
14	11	35494988461889395	1796083200000000000	acme			quotas	[["hosts","added","c73348f70d5cf3d"]]
15	12	35494988461889395	1796083200000000000				flags	[["theme","added","c73348f70d5cf3d"]]
16	13	1360585285377392895	1796083200000000000	acme	edge	main	services	[["api","added","2d52ee32c25caacadecba3e71e7a003bd43e7adc"],["cron","added","a30f65ae7b5e0de4708340ff225601a65c1d50a6"]]
17	14	1360585285377392895	1796083200000000000	acme	edge	main	specimens	[["Zoë/1: 100%","added","7e0715d7c6407b46140cd97a03c4517090f95d28"]]
18	15	1360585285377392895	1796083200000000000	acme	edge	main	tasks	[["report","modified","2f3a441663568efbda89e18e1e3e880b14b606cb"]]
19	16	9059257885918587133	1796083200000000000	acme	billing		services	[["api","added","f2e6c95eb5f229b"],["cron","added","f2e6c95eb5f229b"]]
20	17	9059257885918587133	1796083200000000000	acme	billing		specimens	[["Zoë/1: 100%","added","f2e6c95eb5f229b"]]
21	18	9059257885918587133	1796083200000000000	acme	billing		tasks	[["report","modified","f2e6c95eb5f229b"]]
22	19	4952236395912162815	1796083200000000000	globex	docs	trunk	services	[["api","added","2d52ee32c25caacadecba3e71e7a003bd43e7adc"],["cron","added","a30f65ae7b5e0de4708340ff225601a65c1d50a6"]]
23	20	4952236395912162815	1796083200000000000	globex	docs	trunk	specimens	[["Zoë/1: 100%","added","7e0715d7c6407b46140cd97a03c4517090f95d28"]]
24	21	4952236395912162815	1796083200000000000	globex	docs	trunk	tasks	[["report","modified","2f3a441663568efbda89e18e1e3e880b14b606cb"]]
25	22	4952236395912162815	1796083200000000000	globex			quotas	[["hosts","added","093d895890069a5"]]
26	23	3199498225968412257	1796083200000000000	globex	crm		services	[["api","added","2935b5337cb6161"],["cron","added","2935b5337cb6161"]]
27	24	3199498225968412257	1796083200000000000	globex	crm		specimens	[["Zoë/1: 100%","added","2935b5337cb6161"]]
28	25	3199498225968412257	1796083200000000000	globex	crm		tasks	[["report","modified","2935b5337cb6161"]]
29	26	70107945143636011	1796083200000000000	acme	web		deployments	[["d-1","added","feaeef10bb9a779"]]
30	27	8973242772301412617	1796083200000000000	acme	web		deployments	[["d-1","modified","dcdeb81202eafcb"]]
31	28	611808886276274955	1796083200000000000	acme	web		deployments	[["d-0","added","2a864d2d7437413"]]
32	29	2549759528169373973	1796083200000000000	acme	web		deployments	[["d-0","removed",""]]
33	30	1008371116115628051	1796083200000000000			release/1	branch:created	@FOLDER@/config.git
34	31	5894208202702754991	1796083200000000000			scale	branch:created	@FOLDER@/config.git
35	32	8526189200157279483	1796083200000000000			feature/owners	branch:created	@FOLDER@/config.git
36	33	4054061272906289915	1796083200000000000	acme	web	scale	services	[["api","modified","227c1344cbe8fc8fad84e82df406450d698f4700"]]
37	34	355385060069989193	1796083200000000000	acme	web	feature/owners	services	[["api","modified","98e74bd3f664ed717ef432e77b20fd43976ae6f3"]]
38	35	3429509424091941023	1796083200000000000	acme	web	main	services	[["api","modified","227c1344cbe8fc8fad84e82df406450d698f4700"]]
39	36	2536917182915629631	1796083200000000000			scale	branch:deleted	@FOLDER@/config.git
40	37	2360116882592617469	1796083200000000000	acme	billing		deployments	[["b-1","added","24bcac7ebe817f7"]]
42	\N	5836536693182857741	1796083200000000000					
41	38	6235448539103762579	1796083200000000000	acme	billing		deployments	[["b-2","added","858c5322e9bec23"]]
43	39	5707853056541264863	1796083200000000000	acme	billing		deployments	[["b-2","modified","9a1c0d3db3a370d"]]
44	40	2594058527869898311	1796083200000000000	acme	billing		deployments	[["b-3","added","ed9ea3d331ebb8f"]]
45	41	8670350943248839335	1796083200000000000	acme	billing		deployments	[["b-1","modified","54def5ee5cf2e89"]]
46	42	8670350943248839335	1796083200000000000	acme	billing		event:deployed	{"deployment":"b-1"}
49	\N	6430074609172718539	1796083200000000000	acme	web	main	services	[["cron","modified","1e7db875a6d3be84912ab5f63953db6cacde93b4"]]
\.


--
-- Data for Name: tandem_history; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_history (id, project, collection, document, version, "time", author, email, message, doc) FROM stdin;
1	acme/web	deployments	d-1	feaeef10bb9a779	1796083200000000000	Tandem	tandem@localhost	Deploy	{"service":"api","state":"running","config":"a501d30a02bf8317cf609716d41b26c973cbd3a3:web"}
2	acme/web	deployments	d-1	dcdeb81202eafcb	1796083200000000000	Bo	bo@example.com	Finish	{"service":"api","state":"done","config":"a501d30a02bf8317cf609716d41b26c973cbd3a3:web"}
3	acme/web	deployments	d-0	2a864d2d7437413	1796083200000000000	Tandem	tandem@localhost	Add deployments/d-0	{"service":"cron","state":"running","config":""}
4	acme/web	deployments	d-0		1796083200000000000	Tandem	tandem@localhost	Remove deployments/d-0	
5	acme/billing	deployments	b-1	24bcac7ebe817f7	1796083200000000000	Tandem	tandem@localhost	Add deployments/b-1	{"service":"api","state":"running","config":""}
6	acme/billing	deployments	b-2	858c5322e9bec23	1796083200000000000	Tandem	tandem@localhost	Add deployments/b-2	{"service":"api","state":"running","config":""}
7	acme/billing	deployments	b-2	9a1c0d3db3a370d	1796083200000000000	Tandem	tandem@localhost	Update deployments/b-2	{"service":"api","state":"failed","config":""}
8	acme/billing	deployments	b-3	ed9ea3d331ebb8f	1796083200000000000	Tandem	tandem@localhost	Add deployments/b-3	{"service":"cron","state":"running","config":""}
9	acme/billing	deployments	b-1	54def5ee5cf2e89	1796083200000000000	Tandem	tandem@localhost	Update deployments/b-1	{"service":"api","state":"done","config":""}
\.


--
-- Data for Name: tandem_jobs; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_jobs (name, began) FROM stdin;
nightly	1796083200000000000
\.


--
-- Data for Name: tandem_meta; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_meta (format, stamp, pruned) FROM stdin;
1	8287905858023895745	\N
\.


--
-- Data for Name: tandem_projects; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_projects (space, project, repository, folder, default_branch, protected_branches, branch) FROM stdin;
acme	web	@FOLDER@/config.git	web		release/*	main
acme	edge	@FOLDER@/config.git	teams/edge			main
acme	billing					main
globex	docs	file://@FOLDER@/remote.git				trunk
globex	crm					main
\.


--
-- Data for Name: tandem_repairs; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_repairs (id, attempt, "time", repository, branch, abandoned, revert, kept) FROM stdin;
1	6d5abd9f54aa64e7244a074a76425dd1	1796083200000000000	@FOLDER@/config.git	main	a1ae519a62b5e028a8050b82b448fa3cb61a6a6c	7102e885f8b49ee140e7209fb5f71844607e33bb	[["web/services/cron.json","/replicas"]]
\.


--
-- Data for Name: tandem_subscriptions; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_subscriptions (name, topic, incarnation, version, "position", entry, failures, resume, numbered) FROM stdin;
mail	event:deployed	3966177570345116705	1	36	0	0	0	0
audit	deployments	8108236358044217689	4	39	0	0	0	2
reindex	tasks	6862836530217147405	1	42	0	0	0	10
\.


--
-- Name: tandem_feed_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.tandem_feed_id_seq', 51, true);


--
-- Name: tandem_history_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.tandem_history_id_seq', 11, true);


--
-- Name: tandem_repairs_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.tandem_repairs_id_seq', 1, true);


--
-- Name: tandem_backlog tandem_backlog_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_backlog
    ADD CONSTRAINT tandem_backlog_pkey PRIMARY KEY (subscription, number);


--
-- Name: tandem_branches tandem_branches_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_branches
    ADD CONSTRAINT tandem_branches_pkey PRIMARY KEY (repository, branch);


--
-- Name: tandem_collections tandem_collections_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_collections
    ADD CONSTRAINT tandem_collections_pkey PRIMARY KEY (name);


--
-- Name: tandem_feed tandem_feed_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_feed
    ADD CONSTRAINT tandem_feed_pkey PRIMARY KEY (id);


--
-- Name: tandem_history tandem_history_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_history
    ADD CONSTRAINT tandem_history_pkey PRIMARY KEY (id);


--
-- Name: tandem_jobs tandem_jobs_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_jobs
    ADD CONSTRAINT tandem_jobs_pkey PRIMARY KEY (name);


--
-- Name: tandem_doc_deployments tandem_key_deployments; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_doc_deployments
    ADD CONSTRAINT tandem_key_deployments PRIMARY KEY (project, id);


--
-- Name: tandem_doc_flags tandem_key_flags; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_doc_flags
    ADD CONSTRAINT tandem_key_flags PRIMARY KEY (project, id);


--
-- Name: tandem_doc_quotas tandem_key_quotas; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_doc_quotas
    ADD CONSTRAINT tandem_key_quotas PRIMARY KEY (project, id);


--
-- Name: tandem_doc_services tandem_key_services; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_doc_services
    ADD CONSTRAINT tandem_key_services PRIMARY KEY (project, id);


--
-- Name: tandem_doc_specimens tandem_key_specimens; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_doc_specimens
    ADD CONSTRAINT tandem_key_specimens PRIMARY KEY (project, id);


--
-- Name: tandem_doc_tasks tandem_key_tasks; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_doc_tasks
    ADD CONSTRAINT tandem_key_tasks PRIMARY KEY (project, id);


--
-- Name: tandem_projects tandem_projects_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_projects
    ADD CONSTRAINT tandem_projects_pkey PRIMARY KEY (space, project);


--
-- Name: tandem_repairs tandem_repairs_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_repairs
    ADD CONSTRAINT tandem_repairs_pkey PRIMARY KEY (id);


--
-- Name: tandem_subscriptions tandem_subscriptions_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_subscriptions
    ADD CONSTRAINT tandem_subscriptions_pkey PRIMARY KEY (name);


--
-- Name: tandem_backlog_by_document; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_backlog_by_document ON public.tandem_backlog USING btree (subscription, document, space, project, branch, number);


--
-- Name: tandem_backlog_by_state; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_backlog_by_state ON public.tandem_backlog USING btree (subscription, ready, number);


--
-- Name: tandem_feed_in_order; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_feed_in_order ON public.tandem_feed USING btree ("position", id) WHERE (topic <> ''::text);


--
-- Name: tandem_history_by_document; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_history_by_document ON public.tandem_history USING btree (project, collection, document, id);


--
-- Name: tandem_index_07ec817752ddb773; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_index_07ec817752ddb773 ON public.tandem_doc_deployments USING btree (project, COALESCE((doc ->> 'state'::text), 'running'::text) COLLATE "C", id);


--
-- Name: tandem_index_0b4c2a8b80572ec6; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_index_0b4c2a8b80572ec6 ON public.tandem_doc_services USING btree (project, ((doc ->> 'host'::text)) COLLATE "C" NULLS FIRST, id);


--
-- Name: tandem_index_24828fa140c7a497; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_index_24828fa140c7a497 ON public.tandem_doc_services USING btree (project, COALESCE(
CASE (doc ->> 'tier'::text)
    WHEN 'staging'::text THEN 0
    WHEN 'prod'::text THEN 1
    ELSE NULL::integer
END, 0), COALESCE((((doc ->> 'replicas'::text))::numeric)::bigint, (1)::bigint), id);


--
-- Name: tandem_index_63466bbfcbd3375e; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_index_63466bbfcbd3375e ON public.tandem_doc_tasks USING btree (project, COALESCE((((doc ->> 'seconds'::text))::numeric)::bigint, (0)::bigint), id);


--
-- Name: tandem_index_75cfa837f490936e; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_index_75cfa837f490936e ON public.tandem_doc_deployments USING btree (project, COALESCE((doc ->> 'service'::text), ''::text) COLLATE "C", id);


--
-- Name: tandem_projects_by_repository; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_projects_by_repository ON public.tandem_projects USING btree (repository);


--
-- PostgreSQL database dump complete
--


