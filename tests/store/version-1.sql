-- A history of schema version 1, as release 0.1.0 wrote it. Never change this file: add one for a new version.
PRAGMA application_id = 1397774163;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE decisions (
            id INTEGER PRIMARY KEY,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            warning_id INTEGER REFERENCES warnings ON DELETE CASCADE,
            alert_id INTEGER NOT NULL,
            t REAL NOT NULL,
            utc TEXT,
            presented INTEGER NOT NULL,
            reason TEXT NOT NULL,
            acknowledged_t REAL,
            event TEXT NOT NULL
        );
INSERT INTO "decisions" VALUES(1,1,1,1,29.5,'2026-05-06T17:55:29.500Z',1,'inside_area',34.0,'{"event": "alert", "t": 29.5, "utc": "2026-05-06T17:55:29.500Z", "sib": 12, "message_id": 4370, "serial_number": 16400, "presented": true, "title": "National alert", "reason": "inside_area", "explanation": "The position is inside its area.", "profile": "wea", "text": "TEST ONLY. Crue \u00e0 l''est.", "language": null, "pci": 1, "cell_index": 1, "alert_id": 1, "alert_class": "presidential", "update": false, "distance_outside_m": 0.0, "timestamp": null, "popup": true, "signal": "wea", "signal_duration_s": null, "volume": 1.0, "vibration": "wea", "flashes": 0, "speak": true, "copy_allowed": false, "links": []}');
INSERT INTO "decisions" VALUES(2,1,2,2,33.5,'2026-05-06T17:55:33.500Z',0,'duplicate',NULL,'{"event": "alert", "t": 33.5, "utc": "2026-05-06T17:55:33.500Z", "sib": 12, "message_id": 4370, "serial_number": 16400, "presented": false, "title": "National alert", "reason": "duplicate", "explanation": "The same warning was received 4 s before.", "profile": "wea", "text": "TEST ONLY. Crue \u00e0 l''est.", "language": null, "pci": 3, "cell_index": 3, "alert_id": 2, "alert_class": "presidential", "update": false, "distance_outside_m": null, "timestamp": null, "popup": false, "signal": null, "signal_duration_s": null, "volume": 0.0, "vibration": null, "flashes": 0, "speak": false, "copy_allowed": true, "links": []}');
INSERT INTO "decisions" VALUES(3,2,3,1,0.5,'2026-05-06T17:55:30.500Z',1,'inside_area',NULL,'{"event": "alert", "t": 0.5, "utc": "2026-05-06T17:55:30.500Z", "sib": 12, "message_id": 4370, "serial_number": 16400, "presented": true, "title": "National alert", "reason": "inside_area", "explanation": "The position is inside its area.", "profile": "wea", "text": "TEST ONLY. Crue \u00e0 l''est.", "language": null, "pci": 1, "cell_index": 1, "alert_id": 1, "alert_class": "presidential", "update": false, "distance_outside_m": 0.0, "timestamp": null, "popup": true, "signal": "wea", "signal_duration_s": null, "volume": 1.0, "vibration": "wea", "flashes": 0, "speak": true, "copy_allowed": false, "links": []}');
CREATE TABLE measurements (
            id INTEGER PRIMARY KEY,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            t REAL NOT NULL,
            utc TEXT,
            latitude REAL,
            longitude REAL,
            accuracy_m REAL,
            duration_s REAL NOT NULL,
            pci INTEGER NOT NULL,
            cell_index INTEGER NOT NULL,
            frequency_hz REAL,
            plmns TEXT NOT NULL,
            tac INTEGER,
            cell_id INTEGER,
            rsrp_dbfs REAL,
            rsrq_db REAL,
            sinr_db REAL,
            blocks_read INTEGER NOT NULL,
            blocks_failed INTEGER NOT NULL,
            on_air TEXT NOT NULL,
            conclusive INTEGER NOT NULL
        );
INSERT INTO "measurements" VALUES(1,1,30.0,'2026-05-06T17:55:30.000Z',45.0,-75.0,NULL,1.0,1,1,739000000.0,'310-999',100,25601,-41.2,-10.8,14.6,20,0,'[[12, 4370, 16400]]',1);
INSERT INTO "measurements" VALUES(2,1,31.0,'2026-05-06T17:55:31.000Z',45.0005,-75.0,NULL,1.0,1,1,739000000.0,'310-999',100,25601,-41.2,-10.8,14.6,20,0,'[[12, 4370, 16400]]',1);
INSERT INTO "measurements" VALUES(3,1,32.0,'2026-05-06T17:55:32.000Z',45.001,-75.0,NULL,1.0,2,2,739000000.0,'310-999',100,25602,-41.2,-10.8,14.6,20,0,'[]',1);
INSERT INTO "measurements" VALUES(4,1,33.0,'2026-05-06T17:55:33.000Z',45.0015,-75.0,NULL,1.0,2,2,739000000.0,'310-999',100,25602,-41.2,-10.8,14.6,20,0,'[]',1);
INSERT INTO "measurements" VALUES(5,1,34.0,'2026-05-06T17:55:34.000Z',45.002,-75.0,NULL,1.0,3,3,739000000.0,'310-999',100,25603,-41.2,-10.8,14.6,20,0,'[[12, 4370, 16400]]',1);
INSERT INTO "measurements" VALUES(6,2,1.0,'2026-05-06T17:55:31.000Z',45.0,-75.0,NULL,1.0,1,1,739000000.0,'310-999',100,25601,-41.2,-10.8,14.6,20,0,'[[12, 4370, 16400]]',1);
CREATE TABLE positions (
            id INTEGER PRIMARY KEY,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            t REAL NOT NULL,
            utc TEXT,
            latitude REAL,
            longitude REAL,
            accuracy_m REAL
        );
INSERT INTO "positions" VALUES(1,1,29.0,'2026-05-06T17:55:29.000Z',44.9995,-75.0,NULL);
INSERT INTO "positions" VALUES(2,1,29.5,'2026-05-06T17:55:29.500Z',44.99975,-75.0,NULL);
INSERT INTO "positions" VALUES(3,1,30.0,'2026-05-06T17:55:30.000Z',45.0,-75.0,NULL);
INSERT INTO "positions" VALUES(4,1,31.0,'2026-05-06T17:55:31.000Z',45.0005,-75.0,NULL);
INSERT INTO "positions" VALUES(5,1,32.0,'2026-05-06T17:55:32.000Z',45.001,-75.0,NULL);
INSERT INTO "positions" VALUES(6,1,33.0,'2026-05-06T17:55:33.000Z',45.0015,-75.0,NULL);
INSERT INTO "positions" VALUES(7,1,33.5,'2026-05-06T17:55:33.500Z',45.00175,-75.0,NULL);
INSERT INTO "positions" VALUES(8,1,34.0,'2026-05-06T17:55:34.000Z',45.002,-75.0,NULL);
INSERT INTO "positions" VALUES(9,2,0.0,'2026-05-06T17:55:30.000Z',45.0,-75.0,NULL);
INSERT INTO "positions" VALUES(10,2,1.0,'2026-05-06T17:55:31.000Z',45.0,-75.0,NULL);
CREATE TABLE runs (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            sensor TEXT NOT NULL,
            source TEXT NOT NULL,
            live INTEGER NOT NULL,
            release TEXT NOT NULL,
            started_utc TEXT NOT NULL,
            origin TEXT UNIQUE,
            verdict TEXT,
            summary TEXT
        );
INSERT INTO "runs" VALUES(1,'van','rtlsdr://0',1,'0.1.0','2026-05-06T17:55:00.000Z',NULL,'warnings','{"event": "summary", "t": 34.0, "utc": "2026-05-06T17:55:34.000Z", "verdict": "warnings", "cells": [], "warnings": 1, "blind_s": 0.0, "cause": null, "advice": null, "interrupted": false}');
INSERT INTO "runs" VALUES(2,'roof','MQTT broker localhost:1883',0,'0.1.0','2026-05-06T17:55:00.000Z','mqtt:roof/0123456789abcdef','warnings','{"event": "summary", "t": 1.0, "utc": "2026-05-06T17:55:31.000Z", "verdict": "warnings", "cells": [], "warnings": 1, "blind_s": 0.0, "cause": null, "advice": null, "interrupted": false}');
CREATE TABLE sequences (
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            sequence INTEGER NOT NULL,
            PRIMARY KEY (run_id, sequence)
        ) WITHOUT ROWID;
INSERT INTO "sequences" VALUES(2,0);
INSERT INTO "sequences" VALUES(2,1);
INSERT INTO "sequences" VALUES(2,2);
INSERT INTO "sequences" VALUES(2,3);
INSERT INTO "sequences" VALUES(2,4);
INSERT INTO "sequences" VALUES(2,5);
INSERT INTO "sequences" VALUES(2,6);
CREATE TABLE timings (
            id INTEGER PRIMARY KEY,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            t REAL NOT NULL,
            utc TEXT,
            message_id INTEGER NOT NULL,
            event TEXT NOT NULL
        );
INSERT INTO "timings" VALUES(1,1,31.0,'2026-05-06T17:55:31.000Z',4370,'{"event": "warning_timing", "t": 31.0, "utc": "2026-05-06T17:55:31.000Z", "pci": 1, "cell_index": 1, "sib": 12, "message_id": 4370, "serial_number": 16400, "paging_t": 29.15, "scheduled_t": 29.1, "first_segment_t": 29.2, "complete_t": 29.5, "last_seen_t": 31.0, "repeats": 3, "stopped": false, "missing_segments": []}');
INSERT INTO "timings" VALUES(2,1,34.0,'2026-05-06T17:55:34.000Z',4370,'{"event": "warning_timing", "t": 34.0, "utc": "2026-05-06T17:55:34.000Z", "pci": 3, "cell_index": 3, "sib": 12, "message_id": 4370, "serial_number": 16400, "paging_t": 33.15, "scheduled_t": 33.1, "first_segment_t": 33.2, "complete_t": 33.5, "last_seen_t": 34.0, "repeats": 3, "stopped": false, "missing_segments": []}');
INSERT INTO "timings" VALUES(3,2,1.0,'2026-05-06T17:55:31.000Z',4370,'{"event": "warning_timing", "t": 1.0, "utc": "2026-05-06T17:55:31.000Z", "pci": 1, "cell_index": 1, "sib": 12, "message_id": 4370, "serial_number": 16400, "paging_t": 0.15, "scheduled_t": 0.1, "first_segment_t": 0.2, "complete_t": 0.5, "last_seen_t": 1.0, "repeats": 3, "stopped": false, "missing_segments": []}');
CREATE TABLE warnings (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            run_id INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
            t REAL NOT NULL,
            utc TEXT,
            pci INTEGER NOT NULL,
            cell_index INTEGER NOT NULL,
            plmn TEXT,
            sib INTEGER NOT NULL,
            message_id INTEGER NOT NULL,
            serial_number INTEGER NOT NULL,
            text TEXT,
            data BLOB NOT NULL,
            area_data BLOB NOT NULL,
            event TEXT NOT NULL
        );
INSERT INTO "warnings" VALUES(1,1,29.5,'2026-05-06T17:55:29.500Z',1,1,'310-999',12,4370,16400,'TEST ONLY. Crue à l''est.',X'0102',X'30','{"event": "warning", "t": 29.5, "utc": "2026-05-06T17:55:29.500Z", "pci": 1, "cell_index": 1, "sib": 12, "message_id": 4370, "serial_number": 16400, "dcs": null, "text": "TEST ONLY. Crue \u00e0 l''est.", "language": null, "area": [{"shape": "circle", "center": [45.0, -75.0], "radius_m": 1000.0}], "wait_time_s": null, "etws_type": null, "etws_user_alert": null, "etws_popup": null, "trigger": null, "data": "0102", "area_data": "30", "error": null, "area_error": null, "plmns": ["310-999"], "tac": 100, "cell_id": 25601, "off_schedule": false}');
INSERT INTO "warnings" VALUES(2,1,33.5,'2026-05-06T17:55:33.500Z',3,3,'310-999',12,4370,16400,'TEST ONLY. Crue à l''est.',X'0102',X'30','{"event": "warning", "t": 33.5, "utc": "2026-05-06T17:55:33.500Z", "pci": 3, "cell_index": 3, "sib": 12, "message_id": 4370, "serial_number": 16400, "dcs": null, "text": "TEST ONLY. Crue \u00e0 l''est.", "language": null, "area": [{"shape": "circle", "center": [45.0, -75.0], "radius_m": 1000.0}], "wait_time_s": null, "etws_type": null, "etws_user_alert": null, "etws_popup": null, "trigger": null, "data": "0102", "area_data": "30", "error": null, "area_error": null, "plmns": ["310-999"], "tac": 100, "cell_id": 25603, "off_schedule": false}');
INSERT INTO "warnings" VALUES(3,2,0.5,'2026-05-06T17:55:30.500Z',1,1,'310-999',12,4370,16400,'TEST ONLY. Crue à l''est.',X'0102',X'30','{"event": "warning", "t": 0.5, "utc": "2026-05-06T17:55:30.500Z", "pci": 1, "cell_index": 1, "sib": 12, "message_id": 4370, "serial_number": 16400, "dcs": null, "text": "TEST ONLY. Crue \u00e0 l''est.", "language": null, "area": [{"shape": "circle", "center": [45.0, -75.0], "radius_m": 1000.0}], "wait_time_s": null, "etws_type": null, "etws_user_alert": null, "etws_popup": null, "trigger": null, "data": "0102", "area_data": "30", "error": null, "area_error": null, "plmns": ["310-999"], "tac": 100, "cell_id": 25601, "off_schedule": false}');
CREATE INDEX warnings_of_run ON warnings (run_id);
CREATE INDEX warnings_by_name ON warnings (message_id, serial_number);
CREATE INDEX decisions_of_run ON decisions (run_id, alert_id);
CREATE INDEX decisions_of_warning ON decisions (warning_id);
CREATE INDEX timings_of_run ON timings (run_id);
CREATE INDEX positions_of_run ON positions (run_id, t);
CREATE INDEX measurements_of_run ON measurements (run_id, t);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('runs',2);
INSERT INTO "sqlite_sequence" VALUES('warnings',3);
COMMIT;
