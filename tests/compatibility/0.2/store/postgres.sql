--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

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

--
-- Name: tandem_refuse_write(); Type: FUNCTION; Schema: public; Owner: -
--

CREATE FUNCTION public.tandem_refuse_write() RETURNS trigger
    LANGUAGE plpgsql
    AS $$BEGIN RAISE 'the database has a newer format; upgrade Tandem'; END$$;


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
-- Name: tandem_doc_launches; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_doc_launches (
    project text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    version text NOT NULL,
    doc json NOT NULL,
    parsed jsonb GENERATED ALWAYS AS ((doc)::jsonb) STORED
)
WITH (toast_tuple_target='4096');


--
-- Name: tandem_doc_processes; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_doc_processes (
    project text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    version text NOT NULL,
    doc json NOT NULL,
    parsed jsonb GENERATED ALWAYS AS ((doc)::jsonb) STORED
)
WITH (toast_tuple_target='4096');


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
-- Name: tandem_secrets; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tandem_secrets (
    reference text NOT NULL COLLATE pg_catalog."C",
    project text NOT NULL COLLATE pg_catalog."C",
    key_id text NOT NULL COLLATE pg_catalog."C",
    value text NOT NULL,
    created bigint NOT NULL,
    erased bigint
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
states	1	0	1798675200000000000	acme	billing		parked	modified	73ac4c0aa4000f3	70 document:{"config":"","process":"shop","state":"running","until":null}document:{"config":"","process":"shop","state":"failed","until":null}	not now
\.


--
-- Data for Name: tandem_branches; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_branches (repository, branch, head, version, claim, abandoned) FROM stdin;
@FOLDER@/config.git	leak	c66bf4d1f255dc03da5435614c2fe55e7120666d	2		
@FOLDER@/config.git	main	7ea38608734e001aa63315ae52be552672631642	14	07ff78d3047b4ea3002a38e5672bc5f5,7ea38608734e001aa63315ae52be552672631642,1e02741a6064350d00b13bc503ce984adff75c2e,6b365d239fff3194x5x16384,,	
\.


--
-- Data for Name: tandem_collections; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_collections (name, version, description, indexes, migrated, ready) FROM stdin;
processes	1	{"id":"id","indexes":[],"name":"processes","publishes_values":true,"reach":"project","references":[],"rules":[],"sharded":false,"structs":[[{"default":"","key":"id","type":{"kind":"string"}},{"default":0,"key":"runs","type":{"bits":32,"kind":"integer","signed":true}},{"default":{"countries":[],"icon":"","review":"0000-00-00","stages":[],"weights":{}},"key":"plan","type":{"kind":"struct","struct":1}},{"default":null,"key":"trigger","type":{"kind":"optional","of":{"alternatives":[{"tag":"nightly","type":{"kind":"struct","struct":2}}],"kind":"json","tag":"type"}}},{"default":"","key":"password","type":{"format":"secret","kind":"string"}}],[{"default":[],"key":"stages","type":{"kind":"list","of":{"kind":"struct","struct":3}}},{"default":[],"key":"countries","type":{"kind":"set","of":{"kind":"string"}}},{"default":{},"key":"weights","type":{"kind":"map","of":{"kind":"real"}}},{"default":"0000-00-00","key":"review","type":{"format":"date","kind":"string"}},{"default":"","key":"icon","type":{"format":"base64","kind":"string"}}],[{"default":2,"key":"hour","type":{"bits":32,"kind":"integer","signed":true}}],[{"default":"","identifies":true,"key":"name","type":{"kind":"string"}},{"default":{"body":"","timeout":60,"type":"script"},"key":"action","type":{"alternatives":[{"tag":"script","type":{"kind":"struct","struct":4}},{"tag":"pause","type":{"kind":"struct","struct":5}},{"tag":"approval","type":{"kind":"struct","struct":6}}],"kind":"json","tag":"type"}}],[{"default":"","key":"body","type":{"kind":"string"}},{"default":60,"key":"timeout","type":{"bits":64,"kind":"integer","signed":true,"unit":[1,1]}}],[{"default":0,"key":"value","type":{"bits":32,"kind":"integer","signed":true}}],[]],"version":1,"version_controlled":true}		1	1
launches	1	{"id":"id","indexes":[{"keys":[["state"]],"unique":false},{"keys":[["until"]],"unique":false}],"name":"launches","publishes_values":true,"reach":"project","references":[{"field":["process"],"target":"processes"}],"rules":[],"sharded":false,"structs":[[{"default":"","key":"id","type":{"kind":"string"}},{"default":"","key":"config","type":{"kind":"string"}},{"default":"shop","key":"process","type":{"kind":"string"}},{"default":"running","key":"state","type":{"kind":"string"}},{"default":null,"key":"until","type":{"kind":"optional","of":{"bits":64,"kind":"time","signed":true,"tick_nanoseconds":1}}}]],"version":1,"version_controlled":false}	tandem_index_7ce5d3184867b93f tandem_index_4297c4798d1b7227 tandem_index_2efb130b8bb02b55	1	1
\.


--
-- Data for Name: tandem_doc_launches; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_doc_launches (project, id, version, doc) FROM stdin;
acme/web	pinned	c4fcd244a03f863	{"config":"1d186123c6e70dbf4dde72bd502bf0b764e3678a:web","process":"shop","state":"running","until":null}
acme/billing	parked	73ac4c0aa4000f3	{"config":"","process":"shop","state":"failed","until":null}
acme/billing	brief	98efa58ec9adff3	{"config":"","process":"shop","state":"done","until":"2027-01-02T00:00:00Z"}
\.


--
-- Data for Name: tandem_doc_processes; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_doc_processes (project, id, version, doc) FROM stdin;
acme/billing	shop	60fbad109331453	{"runs":1,"plan":{"stages":[{"name":"sign-off","action":{"type":"approval"}},{"name":"wait","action":{"type":"pause","value":5}},{"name":"migrate","action":{"type":"script","body":"set -e\\n./migrate é\\n","timeout":300}}],"countries":["007","1.10","NO"],"weights":{"a.b":0.1,"n":1e+19},"review":"2030-01-31","icon":"AP8="},"trigger":{"type":"nightly","hour":4},"password":"secret:e64767414311d18592b6e60edc73f18d"}
\.


--
-- Data for Name: tandem_feed; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_feed (id, "position", token, "time", space, project, branch, topic, payload) FROM stdin;
2	\N	8997179739745252909	1798675200000000000					
3	\N	2056572485233838049	1798675200000000000					
10	\N	8236422747299576837	1798675200000000000					
1	1	47401597129748613	1798675200000000000			main	branch:created	@FOLDER@/config.git
4	2	3745998731705127747	1798675200000000000	acme	web	main	processes	[["shop","added","3d20367c78a65a9dac995d79d2852e2886632e0b","","document:{\\"runs\\":1,\\"plan\\":{\\"stages\\":[{\\"name\\":\\"sign-off\\",\\"action\\":{\\"type\\":\\"approval\\"}},{\\"name\\":\\"wait\\",\\"action\\":{\\"type\\":\\"pause\\",\\"value\\":5}},{\\"name\\":\\"migrate\\",\\"action\\":{\\"type\\":\\"script\\",\\"body\\":\\"set -e\\\\n./migrate é\\\\n\\",\\"timeout\\":300}}],\\"countries\\":[\\"007\\",\\"1.10\\",\\"NO\\"],\\"weights\\":{\\"a.b\\":0.1,\\"n\\":1e+19},\\"review\\":\\"2030-01-31\\",\\"icon\\":\\"AP8=\\"},\\"trigger\\":{\\"type\\":\\"nightly\\",\\"hour\\":4},\\"password\\":\\"secret:df4806ae8d32a252f26329e932682cf9\\"}"]]
5	3	7142589855645442193	1798675200000000000	acme	edge	main	processes	[["shop","added","4eb19cfb22dcfcac852bb900b13980398aab6344","","document:{\\"runs\\":1,\\"plan\\":{\\"stages\\":[{\\"name\\":\\"sign-off\\",\\"action\\":{\\"type\\":\\"approval\\"}},{\\"name\\":\\"wait\\",\\"action\\":{\\"type\\":\\"pause\\",\\"value\\":5}},{\\"name\\":\\"migrate\\",\\"action\\":{\\"type\\":\\"script\\",\\"body\\":\\"set -e\\\\n./migrate é\\\\n\\",\\"timeout\\":300}}],\\"countries\\":[\\"007\\",\\"1.10\\",\\"NO\\"],\\"weights\\":{\\"a.b\\":0.1,\\"n\\":1e+19},\\"review\\":\\"2030-01-31\\",\\"icon\\":\\"AP8=\\"},\\"trigger\\":{\\"type\\":\\"nightly\\",\\"hour\\":4},\\"password\\":\\"secret:790ddc98ca3762facc7b915c9ea59525\\"}"]]
6	4	8426317855218673771	1798675200000000000	acme	billing		processes	[["shop","added","60fbad109331453","","document:{\\"runs\\":1,\\"plan\\":{\\"stages\\":[{\\"name\\":\\"sign-off\\",\\"action\\":{\\"type\\":\\"approval\\"}},{\\"name\\":\\"wait\\",\\"action\\":{\\"type\\":\\"pause\\",\\"value\\":5}},{\\"name\\":\\"migrate\\",\\"action\\":{\\"type\\":\\"script\\",\\"body\\":\\"set -e\\\\n./migrate é\\\\n\\",\\"timeout\\":300}}],\\"countries\\":[\\"007\\",\\"1.10\\",\\"NO\\"],\\"weights\\":{\\"a.b\\":0.1,\\"n\\":1e+19},\\"review\\":\\"2030-01-31\\",\\"icon\\":\\"AP8=\\"},\\"trigger\\":{\\"type\\":\\"nightly\\",\\"hour\\":4},\\"password\\":\\"secret:e64767414311d18592b6e60edc73f18d\\"}"]]
7	5	7902979350859208743	1798675200000000000	acme	web		launches	[["pinned","added","c4fcd244a03f863","","document:{\\"config\\":\\"1d186123c6e70dbf4dde72bd502bf0b764e3678a:web\\",\\"process\\":\\"shop\\",\\"state\\":\\"running\\",\\"until\\":null}"]]
9	7	2930995931902879025	1798675200000000000			leak	branch:created	@FOLDER@/config.git
8	6	8824859420884596177	1798675200000000000	acme	web	main	processes	[["shop","modified","711e2791b6e87d03c82b28354ad132d523caa3dd","document:{\\"runs\\":1,\\"plan\\":{\\"stages\\":[{\\"name\\":\\"sign-off\\",\\"action\\":{\\"type\\":\\"approval\\"}},{\\"name\\":\\"wait\\",\\"action\\":{\\"type\\":\\"pause\\",\\"value\\":5}},{\\"name\\":\\"migrate\\",\\"action\\":{\\"type\\":\\"script\\",\\"body\\":\\"set -e\\\\n./migrate é\\\\n\\",\\"timeout\\":300}}],\\"countries\\":[\\"007\\",\\"1.10\\",\\"NO\\"],\\"weights\\":{\\"a.b\\":0.1,\\"n\\":1e+19},\\"review\\":\\"2030-01-31\\",\\"icon\\":\\"AP8=\\"},\\"trigger\\":{\\"type\\":\\"nightly\\",\\"hour\\":4},\\"password\\":\\"secret:df4806ae8d32a252f26329e932682cf9\\"}","document:{\\"runs\\":1,\\"plan\\":{\\"stages\\":[{\\"name\\":\\"sign-off\\",\\"action\\":{\\"type\\":\\"approval\\"}},{\\"name\\":\\"wait\\",\\"action\\":{\\"type\\":\\"pause\\",\\"value\\":5}},{\\"name\\":\\"migrate\\",\\"action\\":{\\"type\\":\\"script\\",\\"body\\":\\"set -e\\\\n./migrate é\\\\n\\",\\"timeout\\":300}}],\\"countries\\":[\\"007\\",\\"1.10\\",\\"NO\\"],\\"weights\\":{\\"a.b\\":0.1,\\"n\\":1e+19},\\"review\\":\\"2030-01-31\\",\\"icon\\":\\"AP8=\\"},\\"trigger\\":{\\"type\\":\\"nightly\\",\\"hour\\":4},\\"password\\":\\"secret:3855f43691781cf8c6aaa03908ed6e3c\\"}"]]
11	8	4707354991442394361	1798675200000000000	acme	web	main	processes	[["shop","modified","c4dafa906ef99ff2d78aab2fe12a19bd762c55d5","document:{\\"runs\\":1,\\"plan\\":{\\"stages\\":[{\\"name\\":\\"sign-off\\",\\"action\\":{\\"type\\":\\"approval\\"}},{\\"name\\":\\"wait\\",\\"action\\":{\\"type\\":\\"pause\\",\\"value\\":5}},{\\"name\\":\\"migrate\\",\\"action\\":{\\"type\\":\\"script\\",\\"body\\":\\"set -e\\\\n./migrate é\\\\n\\",\\"timeout\\":300}}],\\"countries\\":[\\"007\\",\\"1.10\\",\\"NO\\"],\\"weights\\":{\\"a.b\\":0.1,\\"n\\":1e+19},\\"review\\":\\"2030-01-31\\",\\"icon\\":\\"AP8=\\"},\\"trigger\\":{\\"type\\":\\"nightly\\",\\"hour\\":4},\\"password\\":\\"secret:3855f43691781cf8c6aaa03908ed6e3c\\"}","document:{\\"runs\\":1,\\"plan\\":{\\"stages\\":[{\\"name\\":\\"sign-off\\",\\"action\\":{\\"type\\":\\"approval\\"}},{\\"name\\":\\"wait\\",\\"action\\":{\\"type\\":\\"pause\\",\\"value\\":5}},{\\"name\\":\\"migrate\\",\\"action\\":{\\"type\\":\\"script\\",\\"body\\":\\"set -e\\\\n./migrate é\\\\n\\",\\"timeout\\":300}}],\\"countries\\":[\\"007\\",\\"1.10\\",\\"NO\\"],\\"weights\\":{\\"a.b\\":0.1,\\"n\\":1e+19},\\"review\\":\\"2030-01-31\\",\\"icon\\":\\"AP8=\\"},\\"trigger\\":{\\"type\\":\\"nightly\\",\\"hour\\":4},\\"password\\":\\"secret:445d68b759d714b579405c5bef986217\\"}"]]
12	9	1873052959316718747	1798675200000000000	acme	billing		launches	[["parked","added","cacf56f3d0210b5","","document:{\\"config\\":\\"\\",\\"process\\":\\"shop\\",\\"state\\":\\"running\\",\\"until\\":null}"],["brief","added","cacf56f3d0210b5","","document:{\\"config\\":\\"\\",\\"process\\":\\"shop\\",\\"state\\":\\"running\\",\\"until\\":\\"2027-01-02T00:00:00Z\\"}"]]
13	10	2121612539091226137	1798675200000000000	acme	billing		launches	[["parked","modified","73ac4c0aa4000f3","document:{\\"config\\":\\"\\",\\"process\\":\\"shop\\",\\"state\\":\\"running\\",\\"until\\":null}","document:{\\"config\\":\\"\\",\\"process\\":\\"shop\\",\\"state\\":\\"failed\\",\\"until\\":null}"]]
14	\N	394975898589409633	1798675200000000000	acme	billing		launches	[["brief","modified","98efa58ec9adff3","document:{\\"config\\":\\"\\",\\"process\\":\\"shop\\",\\"state\\":\\"running\\",\\"until\\":\\"2027-01-02T00:00:00Z\\"}","document:{\\"config\\":\\"\\",\\"process\\":\\"shop\\",\\"state\\":\\"done\\",\\"until\\":\\"2027-01-02T00:00:00Z\\"}"]]
15	\N	6504808423900129399	1798675200000000000	acme	web	main	processes	[["shop","modified","d9e498c49da26d97ae98b39d5d5929c8a6bd889b","yaml:cnVuczogMQpwbGFuOgogIHN0YWdlczoKICAgIC0gbmFtZTogc2lnbi1vZmYKICAgICAgYWN0aW9uOgogICAgICAgIHR5cGU6IGFwcHJvdmFsCiAgICAtIG5hbWU6IHdhaXQKICAgICAgYWN0aW9uOgogICAgICAgIHR5cGU6IHBhdXNlCiAgICAgICAgdmFsdWU6IDUKICAgIC0gbmFtZTogbWlncmF0ZQogICAgICBhY3Rpb246CiAgICAgICAgdHlwZTogc2NyaXB0CiAgICAgICAgYm9keTogfAogICAgICAgICAgc2V0IC1lCiAgICAgICAgICAuL21pZ3JhdGUgw6kKICAgICAgICB0aW1lb3V0OiAzMDAKICBjb3VudHJpZXM6CiAgICAtICIwMDciCiAgICAtICIxLjEwIgogICAgLSAiTk8iCiAgd2VpZ2h0czoKICAgIGEuYjogMC4xCiAgICAibiI6IDEuMGUrMTkKICByZXZpZXc6ICIyMDMwLTAxLTMxIgogIGljb246IEFQOD0KdHJpZ2dlcjoKICB0eXBlOiBuaWdodGx5CiAgaG91cjogNApwYXNzd29yZDogc2VjcmV0OjQ0NWQ2OGI3NTlkNzE0YjU3OTQwNWM1YmVmOTg2MjE3Cg==","yaml:cnVuczogMiAjIENvdW50ZWQgYnkgaGFuZC4KcGxhbjoKICBzdGFnZXM6CiAgICAtIG5hbWU6IHNpZ24tb2ZmCiAgICAgIGFjdGlvbjoKICAgICAgICB0eXBlOiBhcHByb3ZhbAogICAgLSBuYW1lOiB3YWl0CiAgICAgIGFjdGlvbjoKICAgICAgICB0eXBlOiBwYXVzZQogICAgICAgIHZhbHVlOiA1CiAgICAtIG5hbWU6IG1pZ3JhdGUKICAgICAgYWN0aW9uOgogICAgICAgIHR5cGU6IHNjcmlwdAogICAgICAgIGJvZHk6IHwKICAgICAgICAgIHNldCAtZQogICAgICAgICAgLi9taWdyYXRlIMOpCiAgICAgICAgdGltZW91dDogMzAwCiAgY291bnRyaWVzOgogICAgLSAiMDA3IgogICAgLSAiMS4xMCIKICAgIC0gIk5PIgogIHdlaWdodHM6CiAgICBhLmI6IDAuMQogICAgIm4iOiAxLjBlKzE5CiAgcmV2aWV3OiAiMjAzMC0wMS0zMSIKICBpY29uOiBBUDg9CnRyaWdnZXI6CiAgdHlwZTogbmlnaHRseQogIGhvdXI6IDQKcGFzc3dvcmQ6IHNlY3JldDo0NDVkNjhiNzU5ZDcxNGI1Nzk0MDVjNWJlZjk4NjIxNwo="]]
\.


--
-- Data for Name: tandem_history; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_history (id, project, collection, document, version, "time", author, email, message, doc) FROM stdin;
\.


--
-- Data for Name: tandem_jobs; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_jobs (name, began) FROM stdin;
\.


--
-- Data for Name: tandem_meta; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_meta (format, stamp, pruned) FROM stdin;
2	3502809035814819999	\N
\.


--
-- Data for Name: tandem_projects; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_projects (space, project, repository, folder, default_branch, protected_branches, branch) FROM stdin;
acme	web	@FOLDER@/config.git	web			main
acme	edge	@FOLDER@/config.git	edge			main
acme	billing					main
\.


--
-- Data for Name: tandem_repairs; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_repairs (id, attempt, "time", repository, branch, abandoned, revert, kept) FROM stdin;
\.


--
-- Data for Name: tandem_secrets; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_secrets (reference, project, key_id, value, created, erased) FROM stdin;
secret:df4806ae8d32a252f26329e932682cf9	acme/web	e29442e61ad354e5	b1k3/NI17fytmxXk2UjSpp2cJaXp/cNXsHrOiMbsk6i+uv3E1wZvDjK+	1798675200000000000	\N
secret:790ddc98ca3762facc7b915c9ea59525	acme/edge	e29442e61ad354e5	jKZ47s98ykQUcKQ83zsNd6mbcYAUcC+bm5CM0GHnrOTur9Y9y6v8ollHQw==	1798675200000000000	\N
secret:e64767414311d18592b6e60edc73f18d	acme/billing	e29442e61ad354e5	7AL8ZJ39RtIWwqAcVeo6hhLwCADfGTNNzkT8vyLXS5GpkTopHsqmU/nveuG3Og==	1798675200000000000	\N
secret:3855f43691781cf8c6aaa03908ed6e3c	acme/web			1798675200000000000	1798675200000000000
secret:445d68b759d714b579405c5bef986217	acme/web	e29442e61ad354e5	XYqKQdfFetM91lmckNDZQuVPZKYm1ugslrBG5aUiwUYF8dX7mYE=	1798675200000000000	\N
\.


--
-- Data for Name: tandem_subscriptions; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.tandem_subscriptions (name, topic, incarnation, version, "position", entry, failures, resume, numbered) FROM stdin;
counts	processes	2565510037835630903	1	9	0	0	0	0
states	launches	5152943399618576839	2	10	0	0	0	1
\.


--
-- Name: tandem_feed_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.tandem_feed_id_seq', 17, true);


--
-- Name: tandem_history_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.tandem_history_id_seq', 1, false);


--
-- Name: tandem_repairs_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.tandem_repairs_id_seq', 1, false);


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
-- Name: tandem_doc_launches tandem_key_launches; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_doc_launches
    ADD CONSTRAINT tandem_key_launches PRIMARY KEY (project, id);


--
-- Name: tandem_doc_processes tandem_key_processes; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_doc_processes
    ADD CONSTRAINT tandem_key_processes PRIMARY KEY (project, id);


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
-- Name: tandem_secrets tandem_secrets_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tandem_secrets
    ADD CONSTRAINT tandem_secrets_pkey PRIMARY KEY (reference);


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
-- Name: tandem_index_2efb130b8bb02b55; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_index_2efb130b8bb02b55 ON public.tandem_doc_launches USING btree (project, COALESCE((parsed ->> 'process'::text), 'shop'::text) COLLATE "C", id);


--
-- Name: tandem_index_4297c4798d1b7227; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_index_4297c4798d1b7227 ON public.tandem_doc_launches USING btree (project, rtrim((parsed ->> 'until'::text), 'Z'::text) COLLATE "C" NULLS FIRST, id);


--
-- Name: tandem_index_7ce5d3184867b93f; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_index_7ce5d3184867b93f ON public.tandem_doc_launches USING btree (project, COALESCE((parsed ->> 'state'::text), 'running'::text) COLLATE "C", id);


--
-- Name: tandem_projects_by_folder; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_projects_by_folder ON public.tandem_projects USING btree (repository, (
CASE
    WHEN ((length(folder) < 256) AND (length(folder) = octet_length(folder))) THEN rtrim(lower(folder), '. '::text)
    ELSE ''::text
END));


--
-- Name: tandem_projects_by_repository; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_projects_by_repository ON public.tandem_projects USING btree (repository);


--
-- Name: tandem_secrets_by_key; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_secrets_by_key ON public.tandem_secrets USING btree (key_id, reference);


--
-- Name: tandem_secrets_by_project; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX tandem_secrets_by_project ON public.tandem_secrets USING btree (project);


--
-- Name: tandem_backlog tandem_backlog_guard_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_backlog_guard_delete BEFORE DELETE ON public.tandem_backlog FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_backlog tandem_backlog_guard_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_backlog_guard_update BEFORE UPDATE ON public.tandem_backlog FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_branches tandem_branches_guard_insert; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_branches_guard_insert BEFORE INSERT ON public.tandem_branches FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_branches tandem_branches_guard_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_branches_guard_update BEFORE UPDATE ON public.tandem_branches FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_feed tandem_feed_guard_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_feed_guard_delete BEFORE DELETE ON public.tandem_feed FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_feed tandem_feed_guard_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_feed_guard_update BEFORE UPDATE ON public.tandem_feed FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_history tandem_history_guard_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_history_guard_delete BEFORE DELETE ON public.tandem_history FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_jobs tandem_jobs_guard_insert; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_jobs_guard_insert BEFORE INSERT ON public.tandem_jobs FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_jobs tandem_jobs_guard_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_jobs_guard_update BEFORE UPDATE ON public.tandem_jobs FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_projects tandem_projects_guard_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_projects_guard_delete BEFORE DELETE ON public.tandem_projects FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_subscriptions tandem_subscriptions_guard_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_subscriptions_guard_delete BEFORE DELETE ON public.tandem_subscriptions FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_subscriptions tandem_subscriptions_guard_insert; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_subscriptions_guard_insert BEFORE INSERT ON public.tandem_subscriptions FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- Name: tandem_subscriptions tandem_subscriptions_guard_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER tandem_subscriptions_guard_update BEFORE UPDATE ON public.tandem_subscriptions FOR EACH STATEMENT WHEN ((COALESCE((NULLIF(current_setting('tandem.known_format'::text, true), ''::text))::integer, 1) < 2)) EXECUTE FUNCTION public.tandem_refuse_write();


--
-- PostgreSQL database dump complete
--


