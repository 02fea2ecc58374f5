//! The limit that Postern is measured against: hand-written SQL behind axum and deadpool, with no
//! auth, rules or limits. The client says who it is.
//!
//! Usage: `limit ADDRESS DATABASE_URL`

use anyhow::Context;
use axum::Router;
use axum::body::Bytes;
use axum::extract::{Json, Path, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use deadpool_postgres::{Manager, Pool};
use serde::Deserialize;
use tokio::net::TcpListener;
use tokio_postgres::NoTls;
use tokio_postgres::types::ToSql;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Postern's default.
const POOL_SIZE: usize = 16;

const VIEW: &str = "SELECT to_json(p)::text FROM bare.posts p WHERE id = $1 AND author = $2";

const OWN: &str = "
    SELECT json_agg(p)::text
    FROM (SELECT * FROM bare.posts WHERE author = $1 ORDER BY score DESC LIMIT 30) p";

const OF_TEAMS: &str = "
    SELECT json_agg(p)::text
    FROM (SELECT * FROM bare.posts
          WHERE EXISTS (SELECT FROM bare.memberships m WHERE m.usr = $1 AND m.team = posts.team)
          ORDER BY score DESC LIMIT 30) p";

const CREATE: &str = "
    INSERT INTO bare.posts AS p (title, body, score, author, team) VALUES ($1, $2, $3, $4, $5)
    RETURNING to_json(p)::text";

const SHARED_VIEW: &str = "
    SELECT to_json(p)::text FROM shared.posts p WHERE _space = $1 AND author = $2 AND id = $3";

const SHARED_OWN: &str = "
    SELECT json_agg(p)::text
    FROM (SELECT * FROM shared.posts WHERE _space = $1 AND author = $2
          ORDER BY score DESC LIMIT 30) p";

const SHARED_CREATE: &str = "
    INSERT INTO shared.posts AS p (_space, title, body, score, author, team)
    VALUES ($1, $2, $3, $4, $5, $6)
    RETURNING to_json(p)::text";

const TAKE_ROLE: &str = "
    SELECT set_config('role', 'bench_user', true), set_config('request.jwt.claims', $1, true)";

const VIEW_UNDER_POLICY: &str = "SELECT json_agg(p)::text FROM secured.posts p WHERE id = $1";

const LIST_UNDER_POLICY: &str = "
    SELECT json_agg(p)::text FROM (SELECT * FROM secured.posts ORDER BY score DESC LIMIT 30) p";

static BLANKS: [u8; 1 << 16] = [b' '; 1 << 16];

#[derive(Deserialize)]
struct Post {
    title: String,
    body: String,
    score: f64,
    author: String,
    team: String,
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let (address, url) = arguments.next().zip(arguments.next()).context("too few arguments")?;
    let pool = Pool::builder(Manager::new(url.parse()?, NoTls)).max_size(POOL_SIZE).build()?;
    let app = Router::new()
        .route("/view/{user}/{id}", get(view))
        .route("/own/{user}", get(own))
        .route("/teams/{user}", get(of_teams))
        .route("/policy/view/{user}/{id}", get(view_under_policy))
        .route("/policy/list/{user}", get(list_under_policy))
        .route("/fixed/{bytes}", get(fixed))
        .route("/create", post(create))
        .route("/shared/{space}/view/{user}/{id}", get(shared_view))
        .route("/shared/{space}/own/{user}", get(shared_own))
        .route("/shared/{space}/create", post(shared_create))
        .with_state(pool);
    let listener = TcpListener::bind(address).await?.tap_io(|it| drop(it.set_nodelay(true)));
    Ok(axum::serve(listener, app).await?)
}

async fn view(State(pool): State<Pool>, Path((user, id)): Path<(String, String)>) -> Response {
    answer(&pool, VIEW, &[&id, &user]).await
}

async fn own(State(pool): State<Pool>, Path(user): Path<String>) -> Response {
    answer(&pool, OWN, &[&user]).await
}

async fn of_teams(State(pool): State<Pool>, Path(user): Path<String>) -> Response {
    answer(&pool, OF_TEAMS, &[&user]).await
}

async fn view_under_policy(
    State(pool): State<Pool>,
    Path((user, id)): Path<(String, String)>,
) -> Response {
    respond(under_policy(&pool, &user, VIEW_UNDER_POLICY, &[&id]).await)
}

async fn list_under_policy(State(pool): State<Pool>, Path(user): Path<String>) -> Response {
    respond(under_policy(&pool, &user, LIST_UNDER_POLICY, &[]).await)
}

/// Sets the role and the claims, and runs the query, with prepared statements in one round trip.
async fn under_policy(
    pool: &Pool,
    user: &str,
    sql: &str,
    values: &[&(dyn ToSql + Sync)],
) -> anyhow::Result<String> {
    let client = pool.get().await?;
    let (begin, commit) =
        (client.prepare_cached("BEGIN").await?, client.prepare_cached("COMMIT").await?);
    let (take_role, query) =
        (client.prepare_cached(TAKE_ROLE).await?, client.prepare_cached(sql).await?);
    let claims = format!(r#"{{"sub": {user:?}, "role": "bench_user"}}"#);
    let settings: [&(dyn ToSql + Sync); 1] = [&claims];
    let (opened, taken, row, committed) = tokio::join!(
        biased;
        client.execute(&begin, &[]),
        client.execute(&take_role, &settings),
        client.query_one(&query, values),
        client.execute(&commit, &[]),
    );
    opened.and(taken).and(committed)?;
    Ok(row?.try_get(0)?)
}

async fn fixed(Path(bytes): Path<usize>) -> Response {
    json(Bytes::from_static(&BLANKS[..bytes.min(BLANKS.len())]))
}

async fn create(State(pool): State<Pool>, Json(it): Json<Post>) -> Response {
    answer(&pool, CREATE, &[&it.title, &it.body, &it.score, &it.author, &it.team]).await
}

async fn shared_view(
    State(pool): State<Pool>,
    Path((space, user, id)): Path<(String, String, String)>,
) -> Response {
    answer(&pool, SHARED_VIEW, &[&space, &user, &id]).await
}

async fn shared_own(
    State(pool): State<Pool>,
    Path((space, user)): Path<(String, String)>,
) -> Response {
    answer(&pool, SHARED_OWN, &[&space, &user]).await
}

async fn shared_create(
    State(pool): State<Pool>,
    Path(space): Path<String>,
    Json(Post { title, body, score, author, team }): Json<Post>,
) -> Response {
    answer(&pool, SHARED_CREATE, &[&space, &title, &body, &score, &author, &team]).await
}

async fn answer(pool: &Pool, sql: &str, values: &[&(dyn ToSql + Sync)]) -> Response {
    let text = async {
        let client = pool.get().await?;
        let row = client.query_one(&client.prepare_cached(sql).await?, values).await?;
        anyhow::Ok(row.try_get::<_, String>(0)?)
    };
    respond(text.await)
}

fn respond(text: anyhow::Result<String>) -> Response {
    match text {
        Ok(text) => json(text.into()),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}")).into_response(),
    }
}

fn json(body: Bytes) -> Response {
    ([(CONTENT_TYPE, "application/json")], body).into_response()
}
